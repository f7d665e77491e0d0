import { formatNumber } from '../../model/channel.js';
import { isRecord, parseJson } from '../../util/json.js';
import type { Log } from '../../util/log.js';
import { quote } from '../../util/text.js';
import { unlessAborted } from '../../util/time.js';
import { isAllowedRequest } from './allowed-requests.js';
import type { HttpReply, HttpRequest, RedfishBackend, RedfishServer } from './backend.js';

const maxRedirects = 3;
const redirectStatuses = [301, 302, 307, 308];

export type Resource = Readonly<Record<string, unknown>>;

export interface RedfishReply extends Omit<HttpReply, 'body'> {
  /** Undefined unless the body is a JSON object. */
  resource: Resource | undefined;
}

export interface RequestOptions {
  timeout: number;
  log: Log;
  stopping?: AbortSignal;
}

/** A link or a redirect leads where no request may go. */
export class ForbiddenLink extends Error {}

/** Some firmware leaves raw carriage returns in its strings, which JSON forbids. */
export function parseResource(body: string): Resource | undefined {
  const parsed = parseJson(body.replace(/[\p{Cc}\ufeff]/gu, ' '));
  return isRecord(parsed) ? parsed : undefined;
}

/** Sends a BMC the allowed requests, and nothing to any other origin. The log gets neither headers nor bodies. */
export class RedfishLink {
  constructor(
    private readonly backend: RedfishBackend,
    private readonly server: RedfishServer,
  ) {}

  get(link: string, headers: HttpRequest['headers'], options: RequestOptions): Promise<RedfishReply> {
    return this.#follow(link, { method: 'GET', headers }, options);
  }

  /** `logOut` is missing if the reply does not say where this login is ended. It can end no other. */
  async logIn(
    link: string,
    credentials: { UserName: string; Password: string },
    options: RequestOptions,
  ): Promise<RedfishReply & { logOut?: (options: RequestOptions) => Promise<RedfishReply> }> {
    const request = { method: 'POST', headers: { 'Content-Type': 'application/json' } };
    const reply = await this.#follow(link, { ...request, body: JSON.stringify(credentials) }, options);
    const own = [reply.location, reply.resource?.['@odata.id']].find(
      (each): each is string => typeof each === 'string' && this.#allowedPath('DELETE', each) !== undefined,
    );
    if (!own || !reply.token) return reply;
    const headers = { 'X-Auth-Token': reply.token };
    return { ...reply, logOut: (later) => this.#follow(own, { method: 'DELETE', headers }, later) };
  }

  #allowedPath(method: string, link: string): string | undefined {
    const { origin } = this.server;
    const url = URL.canParse(link, origin) ? new URL(link, origin) : undefined;
    const path = url?.origin === origin ? url.pathname + url.search : undefined;
    return path !== undefined && isAllowedRequest({ method, path }) ? path : undefined;
  }

  async #follow(first: string, request: Omit<HttpRequest, 'path'>, options: RequestOptions): Promise<RedfishReply> {
    const { method } = request;
    // With an OData-Version header, iLO 4 leaves out its fan speeds.
    const headers = { Accept: 'application/json', ...request.headers };
    let link = first;
    for (let redirects = 0; redirects <= maxRedirects; redirects++) {
      const path = this.#allowedPath(method, link);
      if (path === undefined)
        throw new ForbiddenLink(`the BMC points to ${quote(link)}, where the bridge sends no ${method}; check "url"`);
      const { body, ...reply } = await this.#send({ ...request, path, headers }, options);
      // A login's path can hold its token.
      options.log.debug(`${method} ${method === 'DELETE' ? 'the login' : path}: ${reply.status}`);
      if (!redirectStatuses.includes(reply.status) || !reply.location)
        return { ...reply, resource: parseResource(body) };
      link = reply.location;
      if (method === 'DELETE' && !isSameLogin(this.#allowedPath(method, link), path)) break;
    }
    throw new ForbiddenLink(`the BMC redirects a ${method} too often, or to something else`);
  }

  async #send(request: HttpRequest, { timeout, stopping }: RequestOptions): Promise<HttpReply> {
    stopping?.throwIfAborted();
    const abort = new AbortController();
    const late = `${this.server.origin} did not answer within ${formatNumber(timeout / 1000)} s`;
    const advice = 'it may be restarting. If it is only slow, raise "timeout"';
    const timer = setTimeout(() => abort.abort(new Error(`${late}; ${advice}`)), timeout);
    const stop = (): void => abort.abort(stopping?.reason);
    stopping?.addEventListener('abort', stop);
    try {
      return await unlessAborted(abort.signal, this.backend.send(this.server, request, abort.signal));
    } finally {
      clearTimeout(timer);
      stopping?.removeEventListener('abort', stop);
    }
  }
}

const isSameLogin = (one: string | undefined, other: string): boolean =>
  one?.replace(/\/$/, '') === other.replace(/\/$/, '');

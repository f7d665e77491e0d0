import type { ServerClient, ServerMemory } from '../../model/server-memory.js';
import type { RedfishBackend } from '../../transport/redfish/backend.js';
import { RedfishLink, type RedfishReply, type RequestOptions, type Resource } from '../../transport/redfish/link.js';
import { messageOf } from '../../util/errors.js';
import { unlessAborted } from '../../util/time.js';
import { isSuccess, resourceError } from './errors.js';
import { linkOf } from './fields.js';
import { Authenticator, type Login } from './login.js';
import type { RedfishOptions } from './options.js';

/** The only path that is not taken from a link. */
const rootPath = '/redfish/v1/';
/** BMCs answer an expired token with any of these. */
const rejections = [401, 403, 404];
/** A token that has never worked is kept for this long, since a new one would most likely fare no better. */
const uselessLoginMs = 1_800_000;

const rootAdvice: Partial<Record<number, string>> = {
  400: 'an iDRAC refuses a host name that it does not know, so try its IP address in "url"',
  404: 'check that it has Redfish, and that this is switched on',
};

export type SessionRequestOptions = Required<RequestOptions>;

interface HeldLogin extends Login {
  /** A resource that every account may read, to tell an expired token from a resource that is missing or forbidden. */
  probe: string;
  /** Whether any resource has been read with it. */
  hasWorked: boolean;
  since: number;
  options: RequestOptions;
}

/** Reads the resources of one BMC, with at most one login at a time. It outlasts the sessions that use it. */
export class RedfishClient implements ServerClient {
  /** When `$expand` may be tried again after it has failed, on the monotonic clock. */
  expandsFrom = 0;
  readonly #link: RedfishLink;
  readonly #authenticator: Authenticator;
  #login: HeldLogin | undefined;
  #loggingIn: Promise<HeldLogin> | undefined;
  #loggingOut: Promise<void> | undefined;

  constructor(
    backend: RedfishBackend,
    private readonly options: RedfishOptions,
    servers: ServerMemory,
  ) {
    const { url: origin, fingerprint, ca_file: caFile, legacy_tls: legacyTls } = options;
    this.#link = new RedfishLink(backend, { origin, fingerprint, caFile, legacyTls });
    this.#authenticator = new Authenticator(this.#link, options, servers);
  }

  /** The service root, which needs no login. */
  async root(request: SessionRequestOptions): Promise<Resource> {
    const reply = await this.#link.get(rootPath, {}, request);
    if (isSuccess(reply) && linkOf(reply.resource?.Chassis)) return reply.resource ?? {};
    if (isSuccess(reply)) throw new Error(`${this.options.url} is no Redfish service with a chassis; check "url"`);
    throw resourceError(rootPath, reply, rootAdvice[reply.status]);
  }

  async get(link: string, request: SessionRequestOptions): Promise<Resource> {
    const reply = this.options.username
      ? await this.#getWithLogin(link, request)
      : await this.#link.get(link, {}, request);
    if (isSuccess(reply) && reply.resource) return reply.resource;
    const advice = this.options.username ? 'check that the account may read it' : 'set username and password';
    throw resourceError(link, reply, reply.status === 401 || reply.status === 403 ? advice : undefined);
  }

  async logOut(): Promise<void> {
    await Promise.allSettled([this.#loggingIn, this.#loggingOut]);
    if (this.#login) await this.#end(this.#login);
  }

  async #getWithLogin(link: string, request: SessionRequestOptions, mayRenew = true): Promise<RedfishReply> {
    const login = this.#login ?? (await this.#logIn(request));
    const reply = await this.#link.get(link, login.headers, request);
    login.hasWorked ||= isSuccess(reply);
    if (this.options.auth === 'basic') return this.#checkPassword(reply, login, request);
    if (!mayRenew || !rejections.includes(reply.status)) return reply;

    const { status } = link === login.probe ? reply : await this.#link.get(login.probe, login.headers, request);
    const mayHaveExpired = status === 401 || login.hasWorked || performance.now() - login.since > uselessLoginMs;
    if (!rejections.includes(status) || !mayHaveExpired) return reply;
    this.#login = undefined;
    // A token that is refused from the start may still take up a place, so its record stays.
    if (status === 401) await login.record(login.hasWorked ? 'ended' : 'open');
    else await unlessAborted(request.stopping, (this.#loggingOut = this.#end(login, rejections)));
    return this.#getWithLogin(link, request, false);
  }

  /** With basic authentication, each request is a login that the BMC counts. A 403 may concern only one resource. */
  async #checkPassword(reply: RedfishReply, login: HeldLogin, request: SessionRequestOptions): Promise<RedfishReply> {
    const { status } = reply.status === 403 ? await this.#link.get(login.probe, login.headers, request) : reply;
    if (status !== 401 && status !== 403) return reply;
    this.#login = undefined;
    await login.record('refused');
    throw new Error('the login was refused; check username and password');
  }

  /** A stop does not cancel a login that is under way, since its token would be lost. */
  async #logIn(request: SessionRequestOptions): Promise<HeldLogin> {
    const { stopping, ...options } = request;
    if (!this.#loggingIn) {
      // Reading the root first shows that the BMC is up, so that few logins go unanswered.
      const root = await this.root(request);
      stopping.throwIfAborted();
      const held = { probe: linkOf(root.Chassis) ?? rootPath, hasWorked: false, since: performance.now(), options };
      this.#loggingIn = this.#authenticator
        .logIn(root, options)
        .then((login) => (this.#login = { ...login, ...held }))
        .finally(() => (this.#loggingIn = undefined));
    }
    return unlessAborted(stopping, this.#loggingIn);
  }

  /** `goneStatuses` are the replies to a logout which mean that the BMC has already dropped the login. */
  async #end({ logOut, record, options }: HeldLogin, goneStatuses = [401, 404]): Promise<void> {
    this.#login = undefined;
    if (this.options.auth === 'basic') return;
    try {
      if (!logOut) throw new Error('the BMC did not say how');
      const reply = await logOut(options);
      if (!isSuccess(reply) && !goneStatuses.includes(reply.status)) throw new Error(`status ${reply.status}`);
      await record('ended');
    } catch (error) {
      options.log.warn(`could not log out (${messageOf(error)}); the BMC keeps the login until it expires`);
      await record('open');
    }
  }
}

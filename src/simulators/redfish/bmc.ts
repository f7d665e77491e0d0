import { ConnectError, type HttpReply, type HttpRequest } from '../../transport/redfish/backend.js';
import type { RedfishBackend, RedfishServer } from '../../transport/redfish/backend.js';
import { isRecord, parseJson } from '../../util/json.js';

const reply = (status: number, body: unknown = {}): HttpReply => ({ status, body: JSON.stringify(body) });
const failure = (status: number, MessageId: string): HttpReply =>
  reply(status, { error: { code: 'Base.1.8.GeneralError', '@Message.ExtendedInfo': [{ MessageId }] } });

/** A BMC's Redfish service, with an iDRAC's limit on logins and the lock-outs of an iDRAC 8 and a Lenovo. */
export class RedfishSimulator {
  account = { username: 'reader', password: 'simulated' };
  sessionsPath = '/redfish/v1/SessionService/Sessions';
  maxLogins = 8;
  idleMs = 1_800_000;
  /** The status that it gives to a token that it does not know. */
  expiredStatus = 401;
  /** It locks the account when this many logins have failed within that time. */
  lockOuts = [
    { failures: 3, withinMs: 600_000 },
    { failures: 5, withinMs: 3_600_000 },
  ];
  /** When each login failed. */
  readonly failures: number[] = [];
  /** What has ever happened to it. */
  readonly history = { logins: 0, mostLogins: 0, wasFull: false, wasLocked: false };
  /** Replace this to lose, delay or damage a reply. */
  deliver: (reply: HttpReply, request: HttpRequest) => HttpReply | Promise<HttpReply> = (answer) => answer;
  readonly #logins = new Map<string, { path: string; usedAt: number }>();
  #lockedUntil = 0;

  /** `resources` are by path, without a trailing slash. */
  constructor(public resources: Record<string, unknown>) {}

  get openLogins(): number {
    for (const [token, { usedAt }] of this.#logins)
      if (performance.now() - usedAt >= this.idleMs) this.#logins.delete(token);
    return this.#logins.size;
  }

  dropLogins(): void {
    this.#logins.clear();
  }

  answer({ method, path: target, headers, body = '' }: HttpRequest): HttpReply {
    const [whole = '', query] = target.split('?');
    const path = whole.replace(/\/$/, '');
    if (method === 'GET' && path === '/redfish/v1') return this.#read(path);
    if (method === 'POST' && path === this.sessionsPath) return this.#logIn(parseJson(body));

    const header = (name: string) => Object.entries(headers).find(([key]) => key.toLowerCase() === name)?.[1] ?? '';
    const token = header('x-auth-token');
    const login = this.openLogins > 0 ? this.#logins.get(token) : undefined;
    const basic = /^(.*?):(.*)$/s.exec(Buffer.from(header('authorization').slice(6), 'base64').toString());
    if (login) login.usedAt = performance.now();
    else if (!basic || !this.#accepts(basic[1], basic[2]))
      return failure(token ? this.expiredStatus : 401, 'Base.1.8.NoValidSession');
    if (method === 'GET') return this.#read(path, query);
    if (method !== 'DELETE' || path !== login?.path) return failure(405, 'Base.1.8.OperationNotAllowed');
    this.#logins.delete(token);
    return { status: 204, body: '' };
  }

  #read(path: string, query?: string): HttpReply {
    const resource = this.resources[path];
    if (!isRecord(resource)) return failure(404, 'Base.1.8.ResourceMissingAtURI');
    if (!query?.startsWith('$expand=') || !Array.isArray(resource.Members)) return reply(200, resource);
    const whole = (member: Record<string, string>): unknown => this.resources[member['@odata.id'] ?? ''] ?? member;
    return reply(200, { ...resource, Members: resource.Members.map(whole) });
  }

  #accepts(username: unknown, password: unknown): boolean {
    const now = performance.now();
    if (now < this.#lockedUntil) return false;
    if (username === this.account.username && password === this.account.password) return true;
    this.failures.push(now);
    for (const { failures, withinMs } of this.lockOuts) {
      if (this.failures.filter((at) => now - at <= withinMs).length < failures) continue;
      this.#lockedUntil = now + withinMs;
      this.history.wasLocked = true;
    }
    return false;
  }

  #logIn(body: unknown): HttpReply {
    const { history } = this;
    if (!isRecord(body) || !this.#accepts(body.UserName, body.Password)) return failure(401, 'Base.1.8.AccessDenied');
    if (this.openLogins >= this.maxLogins) {
      history.wasFull = true;
      return failure(503, 'IDRAC.2.8.RAC0218');
    }
    const [path, token] = [`${this.sessionsPath}/${++history.logins}`, `token-${history.logins}`];
    this.#logins.set(token, { path, usedAt: performance.now() });
    history.mostLogins = Math.max(history.mostLogins, this.#logins.size);
    return { ...reply(201, { '@odata.id': path, UserName: body.UserName }), location: path, token };
  }
}

/** A network of BMCs, by origin. It has no TLS. */
export class SimulatedRedfish implements RedfishBackend {
  readonly servers = new Map<string, RedfishSimulator>();

  async send({ origin }: RedfishServer, request: HttpRequest): Promise<HttpReply> {
    const bmc = this.servers.get(origin);
    if (!bmc) throw new ConnectError(`${origin} cannot be reached (ECONNREFUSED)`);
    return bmc.deliver(bmc.answer(request), request);
  }
}

import { readFile } from 'node:fs/promises';
import { LoginDeferred, type LoginOutcome, type RecordOutcome, type ServerMemory } from '../../model/server-memory.js';
import { ConnectError } from '../../transport/redfish/backend.js';
import { ForbiddenLink, type RedfishLink, type RedfishReply } from '../../transport/redfish/link.js';
import type { RequestOptions, Resource } from '../../transport/redfish/link.js';
import { codeOf } from '../../util/errors.js';
import { isSuccess, knownCause } from './errors.js';
import { linkOf, objectOf } from './fields.js';
import type { RedfishOptions } from './options.js';

/** A login that the BMC has accepted. */
export interface Login {
  headers: Record<string, string>;
  record: RecordOutcome;
  logOut?: (options: RequestOptions) => Promise<RedfishReply>;
}

async function passwordOf({ password = '', password_file }: RedfishOptions): Promise<string> {
  try {
    return password_file ? (await readFile(password_file, 'utf8')).replace(/^\ufeff|[\r\n]+$/g, '') : password;
  } catch (error) {
    throw new Error(`password_file cannot be read (${codeOf(error)}); check its permissions`, { cause: error });
  }
}

function outcomeOfFailure({ status }: RedfishReply): LoginOutcome {
  if ([400, 401, 403].includes(status)) return 'refused';
  // With these, the BMC has not looked at the password. Any other status leaves that open.
  return [404, 405, 503].includes(status) ? 'ended' : 'unanswered';
}

/** Logs in to one BMC, as often as the bridge's login limits allow. */
export class Authenticator {
  /** Why the last login failed, if the BMC gave a reason other than the password. */
  #cause: string | undefined;

  constructor(
    private readonly link: RedfishLink,
    private readonly options: RedfishOptions,
    private readonly servers: ServerMemory,
  ) {}

  async logIn(root: Resource, request: RequestOptions): Promise<Login> {
    const { url, username = '', auth } = this.options;
    const target = linkOf(auth === 'basic' ? root.Chassis : objectOf(root.Links).Sessions);
    if (!target) throw new Error('the BMC does not say where to log in; set "auth: basic"');
    const password = await passwordOf(this.options);
    const record = await this.servers.beginLogin(url, username, password).catch((error: unknown) => {
      throw error instanceof LoginDeferred && this.#cause ? new Error(`${this.#cause} (${error.message})`) : error;
    });
    const basic = { Authorization: `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}` };
    const sent: ReturnType<RedfishLink['logIn']> =
      auth === 'basic'
        ? this.link.get(target, basic, request)
        : this.link.logIn(target, { UserName: username, Password: password }, request);
    const reply = await sent.catch(async (error: unknown) => {
      if (error instanceof ConnectError || error instanceof ForbiddenLink) await record('ended');
      throw error;
    });

    this.#cause = knownCause(reply);
    if (!isSuccess(reply)) return this.#fail(reply, record);
    await record(auth === 'basic' ? 'ended' : 'open');
    if (auth === 'basic') return { headers: basic, record };
    if (!reply.token) throw new Error('the BMC accepts the login, but gives no token; set "auth: basic"');
    return { headers: { 'X-Auth-Token': reply.token }, record, logOut: reply.logOut };
  }

  async #fail(reply: RedfishReply, record: RecordOutcome): Promise<never> {
    const outcome = outcomeOfFailure(reply);
    await record(outcome);
    const refused = 'the login was refused; check username and password';
    throw new Error(
      this.#cause ?? (outcome === 'refused' ? refused : `the BMC answers a login with status ${reply.status}`),
    );
  }
}

import { formatNumber } from '../../model/channel.js';
import { formatAddress, type Address } from '../../util/address.js';
import { messageOf } from '../../util/errors.js';
import type { Log } from '../../util/log.js';
import { quote } from '../../util/text.js';
import type { NutBackend, NutPort } from './backend.js';
import { ListReader, type ListReply } from './list-reader.js';

class ConnectionClosed extends Error {}

interface PendingRequest {
  reader: ListReader;
  settle(outcome: ListReply | Error): void;
}

/**
 * Sends `LIST` requests to `upsd`, one at a time. It can send nothing else, as other commands affect shutdowns.
 * Any error closes the connection, so that a late reply is never mistaken for the next one.
 */
export class NutLink {
  readonly #server: string;
  #connection: { port?: NutPort } | undefined;
  #pending: PendingRequest | undefined;

  constructor(
    private readonly backend: NutBackend,
    private readonly address: Address,
    private readonly options: { timeout: number; log: Log },
  ) {
    this.#server = `upsd at ${formatAddress(address)}`;
  }

  /** The description of each UPS, by its name. */
  listUpses(): Promise<ListReply> {
    return this.#list(['UPS']);
  }

  async listVariables(ups: string): Promise<ListReply> {
    if (!/^[\w.-]+$/.test(ups)) throw new Error(`${quote(ups)} cannot be the name of a UPS; rename it in ups.conf`);
    return this.#list(['VAR', ups]);
  }

  close(): void {
    const connection = this.#connection;
    this.#connection = undefined;
    connection?.port?.close();
  }

  async #list(query: readonly string[]): Promise<ListReply> {
    const wasOpen = this.#connection !== undefined;
    try {
      return await this.#request(query);
    } catch (error) {
      // The server drops a client that has been idle for a minute, possibly just as a request is sent.
      if (wasOpen && error instanceof ConnectionClosed) return this.#request(query);
      throw error;
    }
  }

  async #request(query: readonly string[]): Promise<ListReply> {
    const { timeout, log } = this.options;
    const request = `LIST ${query.join(' ')}`;
    let timer: NodeJS.Timeout | undefined;
    const answered = new Promise<ListReply | Error>((settle) => {
      this.#pending = { reader: new ListReader(query), settle };
      const late = `${this.#server} did not answer within ${formatNumber(timeout / 1000)} s`;
      timer = setTimeout(() => settle(new Error(`${late}; check the network, or raise "timeout"`)), timeout);
    });
    log.debug(`> ${request}`);
    (this.#connection?.port ?? (await this.#connect())).write(`${request}\n`);
    const outcome = await answered;
    clearTimeout(timer);
    this.#pending = undefined;
    if (!(outcome instanceof Error)) return outcome;
    this.close();
    throw outcome;
  }

  async #connect(): Promise<NutPort> {
    const connection: { port?: NutPort } = (this.#connection = {});
    return (connection.port = await this.backend.connect(this.address, {
      data: (bytes) => this.#connection === connection && this.#onData(bytes),
      closed: (code) => {
        if (this.#connection !== connection) return;
        this.#connection = undefined;
        const advice = 'check that it runs, and that LISTEN in its upsd.conf has this address';
        const what = code ? `cannot be reached (${code}); ${advice}` : 'closed the connection; see its log';
        this.#pending?.settle(new ConnectionClosed(`${this.#server} ${what}`));
      },
    }));
  }

  #onData(bytes: Buffer): void {
    const pending = this.#pending;
    const { log } = this.options;
    if (log.isLevelEnabled('debug')) log.debug(`< ${JSON.stringify(bytes.toString())}`);
    if (!pending) return this.close();
    try {
      const reply = pending.reader.push(bytes);
      if (!reply) return;
      this.#pending = undefined;
      pending.settle(reply);
    } catch (error) {
      this.close();
      pending.settle(new Error(`${this.#server} sent ${messageOf(error)}; check that "server" is NUT's port`));
    }
  }
}

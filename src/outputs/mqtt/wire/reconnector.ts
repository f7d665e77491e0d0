import { codeOf } from '../../../util/errors.js';
import { FaultLog, type Log } from '../../../util/log.js';
import { Backoff } from '../../../util/time.js';
import {
  disconnect,
  explainBrokerError,
  singleAttemptOptions,
  type Client,
  type ClientOptions,
  type Dialer,
} from './dial.js';

/** A connection that ends sooner was probably evicted, and does not reset the back-off. */
const stableAfterMs = 10_000;

export interface ConnectionHandlers {
  up(client: Client): void;
  /**
   * `silentForMs`: how long the broker had been silent when that was noticed.
   * `hungUp`: the broker ended the connection at once or soon, and gave no reason.
   */
  down(silentForMs: number, hungUp: boolean): void;
  /** Resolves to true if it found and logged why the broker closed the connection. */
  explainHangUp(): Promise<boolean>;
}

/**
 * Connects to the broker, and reconnects after every failure. Each attempt uses a new client, so no state builds up.
 */
export class Reconnector {
  /** Why there is no connection. */
  cause: string | undefined = 'connecting';
  readonly #retry = new Backoff(500, 30_000);
  readonly #fault: FaultLog;
  #client: Client | undefined;
  #timer: NodeJS.Timeout | undefined;
  #stopped = false;
  #everConnected = false;
  #stable = false;

  constructor(
    private readonly dialer: Dialer,
    private readonly options: ClientOptions,
    private readonly handlers: ConnectionHandlers,
    private readonly log: Log,
  ) {
    this.#fault = new FaultLog(log);
  }

  start(): void {
    let client: Client;
    try {
      client = this.#client = this.dialer.dial({ ...singleAttemptOptions, ...this.options });
    } catch (error) {
      return this.#onClose(error, 0);
    }
    let failure: Error | undefined;
    let lastPacketAt = performance.now();
    client.on('packetreceive', () => (lastPacketAt = performance.now()));
    client.on('error', (error) => {
      failure ??= error;
      client.stream.destroy();
    });
    // The client passes on only the commonest socket errors, and none from TLS.
    client.stream.on('error', (error: Error) => (failure ??= error));
    client.once('connect', () => this.#onConnect(client));
    client.once('close', () => {
      client.end(true);
      // mqtt gives this error no code. Its version is pinned, so the text cannot change unnoticed.
      this.#onClose(failure, failure?.message === 'Keepalive timeout' ? performance.now() - lastPacketAt : 0);
    });
  }

  /** A graceful end suppresses the will; an abrupt one fires it. */
  stop(graceful: boolean): Promise<void> {
    this.#stopped = true;
    clearTimeout(this.#timer);
    const client = this.#client;
    if (!client?.connected || !graceful) return Promise.resolve(void client?.end(true));
    return disconnect(client);
  }

  #onConnect(client: Client): void {
    this.cause = undefined;
    const message = `connected to ${this.dialer.displayUrl}`;
    if (!this.#everConnected) {
      this.log.info(message);
      this.#fault.clear();
    }
    this.#everConnected = true;
    this.#timer = setTimeout(() => {
      this.#stable = true;
      this.#retry.reset();
      this.#fault.end(`${message} again`);
    }, stableAfterMs);
    this.handlers.up(client);
  }

  #onClose(error: unknown, silentForMs: number): void {
    clearTimeout(this.#timer);
    if (this.#stopped) return;
    const wasUp = this.cause === undefined;
    const closed = wasUp ? 'the broker closed the connection' : explainBrokerError('the broker closed the connection');
    this.cause = error ? explainBrokerError(error) : closed;
    const message = `${wasUp ? 'lost' : 'cannot connect to'} ${this.dialer.displayUrl}: ${this.cause}`;
    const hungUp = !this.#stable && (!error || ['ECONNRESET', 'EPIPE'].includes(codeOf(error) ?? ''));
    this.#stable = false;
    if (hungUp)
      void this.handlers.explainHangUp().then((explained) => explained || this.#stopped || this.#fault.report(message));
    else this.#fault.report(message);
    this.handlers.down(silentForMs, hungUp);
    // The jitter keeps many hosts from returning to a restarted broker in the same instant.
    this.#timer = setTimeout(() => this.start(), this.#retry.next() * (0.75 + Math.random() / 4));
  }
}

import { codeOf } from '../../../util/errors.js';
import { FaultLog } from '../../../util/log.js';
import { Backoff } from '../../../util/time.js';
import type { MqttContext } from '../context.js';
import type { Diagnosis } from '../health/diagnosis.js';
import { clientIdOf, disconnect, explainBrokerError, hostFraction, isTimeout, retainedWill } from './dial.js';
import { singleAttemptOptions, type Client, type Dialer } from './dial.js';

/** A connection that ends sooner was probably evicted, and does not reset the back-off. */
const stableAfterMs = 10_000;
/** Hosts that lose a broker in the same instant return at different moments of this span. */
const reconnectSpreadMs = 2500;
/** With another node to go to, one that hangs is left sooner: after 1.5 times `keepalive`, which is in seconds. */
const clusterOptions = { keepalive: 8, connectTimeout: 5000 };

/** Connects to the broker, and after every failure to its next node. Each attempt uses a new client. */
export class Reconnector {
  /** Why there is no connection. */
  cause: string | undefined = 'connecting';
  node: Dialer;
  readonly #retry: Backoff;
  readonly #fault: FaultLog;
  #client: Client | undefined;
  #timer: NodeJS.Timeout | undefined;
  #stopped = false;
  /** Connections that keep failing would fill the log, so it names each node once. */
  readonly #loggedNodes = new Set<Dialer>();
  /** The attempts since the last stable connection. It is 0 during one. */
  #recentAttempts = 0;

  constructor(
    private readonly context: MqttContext & { diagnosis: Diagnosis },
    private readonly nodes: readonly Dialer[],
    private readonly onUp: (client: Client) => void,
    private readonly onDown: (silentForMs: number) => void,
  ) {
    this.node = nodes[0] as Dialer;
    this.#fault = new FaultLog(context.log);
    // A cluster may refuse everyone for some seconds while it elects a leader.
    this.#retry = new Backoff(500, nodes.length > 1 ? 4000 : 30_000);
  }

  start(node = this.node): void {
    const { context, nodes } = this;
    this.node = node;
    this.#recentAttempts++;
    const options = { clientId: clientIdOf(context.config), will: retainedWill(context.topics.status) };
    let client: Client;
    try {
      client = this.#client = this.node.dial({
        ...singleAttemptOptions,
        ...options,
        ...(nodes.length > 1 && clusterOptions),
      });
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
      this.#onClose(failure, isTimeout(failure) ? performance.now() - lastPacketAt : 0);
    });
  }

  /** A graceful end suppresses the will; an abrupt one fires it. */
  async stop(graceful: boolean): Promise<void> {
    this.#stopped = true;
    clearTimeout(this.#timer);
    if (graceful && this.#client?.connected) await disconnect(this.#client);
    else this.#client?.end(true);
  }

  #onConnect(client: Client): void {
    this.cause = undefined;
    const message = `connected to ${this.node.displayUrl}`;
    if (this.#loggedNodes.size === 0) this.#fault.clear();
    if (!this.#loggedNodes.has(this.node)) this.context.log.info(message);
    this.#loggedNodes.add(this.node);
    this.#timer = setTimeout(() => {
      this.#recentAttempts = 0;
      this.#retry.reset();
      this.#fault.end(`${message} again`);
    }, stableAfterMs);
    this.onUp(client);
  }

  #onClose(error: unknown, silentForMs: number): void {
    clearTimeout(this.#timer);
    if (this.#stopped) return;
    const wasUp = this.cause === undefined;
    const closed = 'the broker closed the connection';
    this.cause = wasUp && !error ? closed : explainBrokerError(error ?? closed);
    const message = `${wasUp ? 'lost' : 'cannot connect to'} ${this.node.displayUrl}: ${this.cause}`;
    // Ending a new connection with no reason may be a refusal. A cluster also does it in an election, for some tries.
    const isSuspect = this.#recentAttempts > 3 * (this.nodes.length - 1);
    const hungUp = isSuspect && (!error || ['ECONNRESET', 'EPIPE'].includes(codeOf(error) ?? ''));
    const explanation = this.context.diagnosis.explainDisconnect(hungUp);
    void explanation.then((isExplained) => isExplained || this.#stopped || this.#fault.report(message));
    this.onDown(silentForMs);

    const fraction = hostFraction(this.context.config, 'reconnect');
    // Hosts notice a silent node at different moments anyway.
    const spread = wasUp && silentForMs === 0 ? reconnectSpreadMs * fraction : 0;
    const triedAll = this.#recentAttempts % this.nodes.length === 0;
    const backOff = triedAll ? this.#retry.next() * (0.75 + fraction / 4) : 0;
    const next = this.nodes[(this.nodes.indexOf(this.node) + 1) % this.nodes.length];
    this.#timer = setTimeout(() => this.start(next), spread + backOff);
  }
}

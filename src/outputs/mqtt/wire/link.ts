import { withTimeout } from '../../../util/time.js';
import { isTimeout, type Client } from './dial.js';
import { encodeTopic, PublishBatch } from './publish-batch.js';

/** Past this many unsent bytes, publishers hold back and send their latest values later. */
const congestedBytes = 256 * 1024;

/** The packets of one connection to the broker. A request on it is either answered, or the link closes. */
export class Link {
  /** The link was closed because the broker was silent, which says nothing about what it allows. */
  timedOut = false;
  readonly #batch = new PublishBatch();
  #timers: Map<string, NodeJS.Timeout> | undefined = new Map();

  /** `onDrain` is called when congestion ends. `onSent` is called for each QoS 1 or retained message but readings. */
  constructor(
    readonly client: Client,
    private readonly onDrain: () => void = () => {},
    private readonly onSent?: (topic: string, payload: string) => void,
  ) {
    client.stream.on('drain', onDrain);
    client.on('error', (error) => (this.timedOut ||= isTimeout(error))).once('close', () => this.cancelTimers());
  }

  /** Turns false as soon as the socket breaks, which is before the client reports that. */
  get open(): boolean {
    return this.client.stream.writable;
  }

  get congested(): boolean {
    return this.#batch.length + this.client.stream.writableLength > congestedBytes;
  }

  /** Publishes at QoS 0, in order. All messages of one event loop turn go out in one write. */
  publish(topic: string | Buffer, payload: string, retain = true): void {
    if (this.#batch.length === 0) process.nextTick(this.#flush);
    this.#batch.add(typeof topic === 'string' ? encodeTopic(topic) : topic, payload, retain);
    if (retain && typeof topic === 'string') this.onSent?.(topic, payload);
  }

  /** `acknowledged` is never called if the connection ends first. */
  publishAtLeastOnce(topic: string, payload: string, acknowledged: () => void): void {
    this.#flush();
    this.onSent?.(topic, payload);
    this.client.publish(topic, payload, { qos: 1 }, (error) => error || acknowledged());
  }

  /** Resolves to false if the broker refuses, or if the link has closed. */
  subscribe(filters: string[]): Promise<boolean> {
    return this.#request(() => this.client.subscribeAsync(filters, { qos: 0 }));
  }

  unsubscribe(filters: string[]): Promise<boolean> {
    return this.#request(() => this.client.unsubscribeAsync(filters));
  }

  /** Whether the broker has read everything published so far. It answers in order, so any request shows that. */
  roundTrip(): Promise<boolean> {
    return this.unsubscribe(['hwmon2mqtt/round-trip']);
  }

  /** Runs `action` later, unless the link has closed by then or a timer with this name is already running. */
  after(name: string, ms: number, action: () => unknown): void {
    const timers = this.#timers;
    if (!timers || timers.has(name)) return;
    const timer = setTimeout(() => timers.delete(name) && action(), ms);
    timers.set(name, timer);
  }

  /** Cancels the running timers and all later ones. */
  cancelTimers(): void {
    this.#timers?.forEach(clearTimeout);
    this.#timers = undefined;
  }

  async #request(send: () => Promise<unknown>): Promise<boolean> {
    this.#flush();
    if (!this.open) return false;
    const answered = send().then(
      () => true,
      () => false,
    );
    const answer = await withTimeout(this.client.keepalive * 1500, answered, undefined);
    if (answer === undefined) this.client.emit('error', Object.assign(new Error('timeout'), { code: 'ETIMEDOUT' }));
    return answer === true;
  }

  readonly #flush = (): void => {
    if (this.#batch.length === 0) return;
    const congested = this.congested;
    const packets = this.#batch.take();
    // This bypasses the client, and relies on mqtt writing each of its packets whole. Its version is pinned for that.
    if (this.open) this.client.stream.write(packets, congested ? this.onDrain : undefined);
  };
}

import { withTimeout } from '../../../util/time.js';
import type { Client } from './dial.js';
import { encodeTopic, PublishBatch } from './publish-batch.js';

/** Past this many unsent bytes, publishers hold back and send their latest values later. */
const congestedBytes = 256 * 1024;

/** One live connection to the broker. */
export class Link {
  readonly #batch = new PublishBatch();

  /** `onDrain` is called when congestion ends. `onSent` is called for each QoS 1 or retained message but readings. */
  constructor(
    readonly client: Client,
    private readonly onDrain: () => void = () => {},
    private readonly onSent?: (topic: string, payload: string) => void,
  ) {
    client.stream.on('drain', onDrain);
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

  /** Resolves to false if the broker refuses or does not answer. */
  subscribe(filters: string[]): Promise<boolean> {
    this.#flush();
    return this.#succeeds(this.client.subscribeAsync(filters, { qos: 0 }), 10_000);
  }

  unsubscribe(filters: string[], timeoutMs = 10_000): Promise<boolean> {
    this.#flush();
    return this.#succeeds(this.client.unsubscribeAsync(filters), timeoutMs);
  }

  /**
   * Whether the broker has read everything published so far. It answers packets in order, so any request shows that.
   */
  roundTrip(timeoutMs: number): Promise<boolean> {
    return this.unsubscribe(['hwmon2mqtt/round-trip'], timeoutMs);
  }

  #succeeds(request: Promise<unknown>, timeoutMs: number): Promise<boolean> {
    const answered = request.then(() => true).catch(() => false);
    return withTimeout(this.open ? timeoutMs : 0, answered, false);
  }

  readonly #flush = (): void => {
    if (this.#batch.length === 0) return;
    const congested = this.congested;
    const packets = this.#batch.take();
    // This bypasses the client, and relies on mqtt writing each of its packets whole. Its version is pinned for that.
    if (this.open) this.client.stream.write(packets, congested ? this.onDrain : undefined);
  };
}

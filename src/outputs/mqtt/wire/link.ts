import { withTimeout } from '../../../util/time.js';
import { encodeTopic, PublishBatch } from './publish-batch.js';
import type { Client } from './dial.js';

/** Past this many unsent bytes, publishers hold back and send their latest values later. */
const congestedBytes = 256 * 1024;

/** One live connection to the broker. */
export class Link {
  readonly #batch = new PublishBatch();

  /** `onDrain` is called when a congested link has room again. `onSent` hears of all that lasts, except readings. */
  constructor(
    readonly client: Client,
    private readonly onDrain: () => void = () => {},
    private readonly onSent?: (topic: string, payload: string) => void,
  ) {
    client.stream.on('drain', onDrain);
  }

  /** False from the moment that the connection breaks, which is before the client says so. */
  get open(): boolean {
    return this.client.stream.writable;
  }

  get congested(): boolean {
    return this.#batch.length + this.client.stream.writableLength > congestedBytes;
  }

  /** At QoS 0, in order. What is published in one turn of the event loop leaves in one write. */
  publish(topic: string | Buffer, payload: string, retain = true): void {
    if (this.#batch.length === 0) process.nextTick(this.#flush);
    this.#batch.add(typeof topic === 'string' ? encodeTopic(topic) : topic, payload, retain);
    if (retain && typeof topic === 'string') this.onSent?.(topic, payload);
  }

  /** At QoS 1. `acknowledged` is never called if the connection ends first. */
  publishReliably(topic: string, payload: string, acknowledged: () => void): void {
    this.#flush();
    this.onSent?.(topic, payload);
    this.client.publish(topic, payload, { qos: 1 }, (error) => error || acknowledged());
  }

  /** False if the broker refuses. */
  subscribe(filters: string[]): Promise<boolean> {
    this.#flush();
    return this.#succeeds(this.client.subscribeAsync(filters, { qos: 0 }), 10_000);
  }

  unsubscribe(filters: string[], timeoutMs = 10_000): Promise<boolean> {
    this.#flush();
    return this.#succeeds(this.client.unsubscribeAsync(filters), timeoutMs);
  }

  /** Whether the broker has read all that was published: it answers a later packet only after the earlier ones. */
  roundTrip(timeoutMs: number): Promise<boolean> {
    return this.unsubscribe(['hwmon2mqtt/round-trip'], timeoutMs);
  }

  #succeeds(request: Promise<unknown>, timeoutMs: number): Promise<boolean> {
    const answered = request.then(
      () => true,
      () => false,
    );
    return withTimeout(this.open ? timeoutMs : 0, answered, false);
  }

  readonly #flush = (): void => {
    if (this.#batch.length === 0) return;
    const congested = this.congested;
    const packets = this.#batch.take();
    if (this.open) this.client.stream.write(packets, congested ? this.onDrain : undefined);
  };
}

import { resourceLimits } from '../../../model/resource-limits.js';
import { FaultLog, type Log } from '../../../util/log.js';
import type { Link } from '../wire/link.js';

/** Queues command results and device events for the broker. When it is full, the oldest are dropped. */
export class Outbox {
  readonly #queue: [topic: string, payload: string][] = [];
  readonly #overflow: FaultLog;

  constructor(log: Log) {
    this.#overflow = new FaultLog(log);
  }

  get empty(): boolean {
    return this.#queue.length === 0;
  }

  add(topic: string, payload: string): void {
    if (this.#queue.push([topic, payload]) <= resourceLimits.queuedMessages) return;
    this.#queue.shift();
    this.#overflow.report(
      `${resourceLimits.queuedMessages} results and events wait for the broker, so the oldest are being dropped`,
    );
  }

  send(link: Link): void {
    for (let next; !link.congested && (next = this.#queue.shift());) link.publish(...next, false);
    if (this.empty) this.#overflow.clear();
  }
}

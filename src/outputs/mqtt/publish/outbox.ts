import { resourceLimits } from '../../../model/resource-limits.js';
import { FaultLog, type Log } from '../../../util/log.js';
import type { Link } from '../wire/link.js';

/** Results and device events that wait for the broker. The oldest give way. */
export class Outbox {
  readonly #waiting: [topic: string, payload: string][] = [];
  readonly #overflow: FaultLog;

  constructor(log: Log) {
    this.#overflow = new FaultLog(log);
  }

  get empty(): boolean {
    return this.#waiting.length === 0;
  }

  add(topic: string, payload: string): void {
    if (this.#waiting.push([topic, payload]) <= resourceLimits.queuedMessages) return;
    this.#waiting.shift();
    this.#overflow.report(
      `${resourceLimits.queuedMessages} results and events wait for the broker, so the oldest are being dropped`,
    );
  }

  send(link: Link): void {
    while (!this.empty && !link.congested) {
      const [topic, payload] = this.#waiting.shift() ?? [];
      if (topic && payload) link.publish(topic, payload, false);
    }
    if (this.empty) this.#overflow.clear();
  }
}

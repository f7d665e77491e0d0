import type { Log } from '../../../util/log.js';
import { Backoff } from '../../../util/time.js';
import { bridgeId, type Topics } from '../../topics.js';
import type { ClientOptions } from '../wire/dial.js';
import type { Link } from '../wire/link.js';
import { TwinWatch } from './duplicate-host.js';

export const willOn = (topic: string, payload = 'offline'): NonNullable<ClientOptions['will']> => ({
  topic,
  payload: Buffer.from(payload),
  qos: 1,
  retain: true,
});

/** A quarrel with whatever else writes the status slows down, and is forgotten after this long. */
const calmAfterMs = 120_000;

/** What the broker says of the bridge itself: its `status`, and its signature on `bridge/info`. */
export class Presence {
  readonly #signature: string;
  readonly #twins: TwinWatch;
  #announced = false;
  #saidOffline = false;
  #correction: NodeJS.Timeout | undefined;
  #correctedAt = -Infinity;
  readonly #pause = new Backoff(200, 30_000);

  /** `resend` publishes everything again: a second bridge that stops takes the devices offline too. */
  constructor(
    private readonly topics: Topics,
    private readonly resend: () => void,
    private readonly log: Log,
  ) {
    this.#signature = topics.of(bridgeId, 'info');
    this.#twins = new TwinWatch(topics.host, log);
  }

  get filters(): string[] {
    return [this.topics.status, this.#signature];
  }

  get problem(): string | undefined {
    return this.#twins.problem;
  }

  hear(link: Link, topic: string, payload: Buffer, replayed: boolean): void {
    if (topic === this.#signature && this.#twins.hear(payload.toString(), replayed)) this.sign(link);
    if (topic !== this.topics.status || replayed) return;
    this.#saidOffline = payload.toString() === 'offline';
    if (this.#saidOffline && this.#announced) this.#correctSoon(link);
  }

  sign(link: Link): void {
    link.publish(this.#signature, this.#twins.payload);
  }

  /** Says `online`, unless that was said since the last `reset`. */
  announce(link: Link): void {
    if (!this.#announced) link.publish(this.topics.status, 'online');
    this.#announced = true;
  }

  reset(): void {
    this.#announced = false;
    clearTimeout(this.#correction);
    this.#correction = undefined;
  }

  /** A bridge says `offline` only as it leaves, so answering that word alone can start no fight between two. */
  #correctSoon(link: Link): void {
    if (performance.now() - this.#correctedAt > calmAfterMs) this.#pause.reset();
    this.#correction ??= setTimeout(() => {
      this.#correction = undefined;
      if (!this.#saidOffline) return;
      if (performance.now() - this.#correctedAt > calmAfterMs)
        this.log.info('a late will or another bridge set the status to offline; everything is published again');
      this.#correctedAt = performance.now();
      this.sign(link);
      this.resend();
    }, this.#pause.next());
  }
}

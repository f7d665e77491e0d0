import type { Log } from '../../../util/log.js';
import { Backoff } from '../../../util/time.js';
import { bridgeId, type Topics } from '../../topics.js';
import type { Link } from '../wire/link.js';
import { DuplicateHostWatch } from './duplicate-host.js';

/** Repeated corrections of the status back off. The back-off is reset after this long without one. */
const backoffResetMs = 120_000;

/** Publishes the bridge's `status` and `bridge/info`, and corrects the status if another client sets it offline. */
export class Presence {
  readonly #infoTopic: string;
  readonly #duplicateHost: DuplicateHostWatch;
  #announced = false;
  #statusIsOffline = false;
  #correctionTimer: NodeJS.Timeout | undefined;
  #correctedAt = -Infinity;
  readonly #backoff = new Backoff(200, 30_000);

  /** `resend` publishes everything again, because a duplicate bridge that stops also sets the devices offline. */
  constructor(
    private readonly topics: Topics,
    private readonly resend: () => void,
    private readonly log: Log,
  ) {
    this.#infoTopic = topics.of(bridgeId, 'info');
    this.#duplicateHost = new DuplicateHostWatch(topics.host, log);
  }

  get filters(): string[] {
    return [this.topics.status, this.#infoTopic];
  }

  get problem(): string | undefined {
    return this.#duplicateHost.problem;
  }

  onMessage(link: Link, topic: string, payload: Buffer, replayed: boolean): void {
    if (topic === this.#infoTopic && this.#duplicateHost.onMessage(payload.toString(), replayed))
      this.publishInstanceId(link);
    if (topic !== this.topics.status || replayed) return;
    this.#statusIsOffline = payload.toString() === 'offline';
    if (this.#statusIsOffline && this.#announced) this.#scheduleCorrection(link);
  }

  publishInstanceId(link: Link): void {
    link.publish(this.#infoTopic, this.#duplicateHost.payload);
  }

  /** Publishes `online`, once after each `reset`. */
  announce(link: Link): void {
    if (!this.#announced) link.publish(this.topics.status, 'online');
    this.#announced = true;
  }

  reset(): void {
    this.#announced = false;
    clearTimeout(this.#correctionTimer);
    this.#correctionTimer = undefined;
  }

  /** Only `offline` is corrected. A bridge sends it only when it stops, so two bridges cannot loop on it. */
  #scheduleCorrection(link: Link): void {
    if (performance.now() - this.#correctedAt > backoffResetMs) this.#backoff.reset();
    this.#correctionTimer ??= setTimeout(() => {
      this.#correctionTimer = undefined;
      if (!this.#statusIsOffline) return;
      if (performance.now() - this.#correctedAt > backoffResetMs)
        this.log.info('a late will or another bridge set the status to offline; everything is published again');
      this.#correctedAt = performance.now();
      this.publishInstanceId(link);
      this.resend();
    }, this.#backoff.next());
  }
}

import { Backoff } from '../../util/time.js';

/** A fan that has stayed as it was set for this long is set again after the next change. */
const retakeEveryMs = 600_000;

/** Decides when to set a fan again that something else has changed, and when a curve that gave up tries again. */
export class RivalWatch {
  /** Until then the fan's curve leaves it to the rival. */
  pausedUntil = -Infinity;
  #retakenAt = -Infinity;
  readonly #pauses = new Backoff(60_000, 3_600_000);

  /** Counts a change. Returns true for the first in ten minutes, which may be an accident. */
  mayRetake(now: number): boolean {
    if (now < this.#retakenAt + retakeEveryMs) return false;
    this.reset();
    this.#retakenAt = now;
    return true;
  }

  /** Starts a pause that is twice as long as the last. The attempt after it counts as the one retake. */
  pause(now: number): void {
    this.pausedUntil = this.#retakenAt = now + this.#pauses.next();
  }

  reset(): void {
    this.pausedUntil = this.#retakenAt = -Infinity;
    this.#pauses.reset();
  }
}

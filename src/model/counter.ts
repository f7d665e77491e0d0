export const wattMillisecondsPerKWh = 3.6e9;
/** More than any one device draws, for a channel that has no `maxWatts`. */
export const defaultMaxWatts = 50_000;
/** Hardware updates a counter in steps, so a reading may be this much older than the time at which it was taken. */
const lagMs = 2000;
/** Over less time than this, those steps would show as noise in the watts. */
const shortestWindowMs = 450;

/**
 * Follows a hardware counter in kWh, which may wrap, restart or give nonsense at any time. A rise is believed only if
 * `maxWatts` could have caused it in the time that has passed.
 */
export class EnergyCounter {
  /** The mean power of late. Null until two readings agree. */
  watts: number | null = null;
  /** The last reading that was believed, and a later one that was not. */
  readonly #good = { kWh: NaN, at: 0 };
  readonly #doubted = { kWh: NaN, at: 0 };
  readonly #window = { kWh: 0, ms: 0 };

  constructor(private readonly maxWatts = defaultMaxWatts) {}

  /** Returns the kWh gained. `now` is the monotonic clock in ms. */
  take(kWh: number | null, now: number): number {
    const good = this.#good;
    const doubted = this.#doubted;
    // One stray reading is no restart. A counter that goes on counting from there has restarted.
    const restarted = kWh !== null && kWh > doubted.kWh && this.#canFollow(doubted, kWh, now);
    const from = kWh !== null && this.#canFollow(good, kWh, now) ? good : restarted ? doubted : undefined;
    if (kWh === null || !from) {
      if (kWh === null) good.kWh = NaN;
      const kept = Number.isNaN(good.kWh) && kWh !== null ? good : doubted;
      kept.kWh = kWh ?? NaN;
      kept.at = now;
      this.watts = null;
      this.#window.kWh = this.#window.ms = 0;
      return 0;
    }
    const gained = kWh - from.kWh;
    this.#average(gained, now - from.at);
    good.kWh = kWh;
    good.at = now;
    doubted.kWh = NaN;
    return gained;
  }

  #canFollow(earlier: { kWh: number; at: number }, kWh: number, now: number): boolean {
    const most = (this.maxWatts * (now - earlier.at + lagMs)) / wattMillisecondsPerKWh;
    return kWh >= earlier.kWh && kWh - earlier.kWh <= most;
  }

  #average(kWh: number, ms: number): void {
    const window = this.#window;
    window.kWh += kWh;
    window.ms += ms;
    if (window.ms < shortestWindowMs) return;
    this.watts = (window.kWh * wattMillisecondsPerKWh) / window.ms;
    window.kWh = window.ms = 0;
  }
}

export const wattMillisecondsPerKWh = 3.6e9;
/** More than any one device draws. It applies to a channel that has no `maxWatts`. */
export const defaultMaxWatts = 50_000;
/** Hardware updates a counter in steps, so a reading may be this much older than the time at which it was taken. */
const lagMs = 2000;
/** Over less time than this, those steps would show as noise in the watts. */
const minWindowMs = 450;

interface Sample {
  kWh: number;
  at: number;
}

/**
 * Follows a hardware counter in kWh, which may wrap, restart or give nonsense at any time. A rise is accepted only if
 * `maxWatts` could have caused it in the time that has passed.
 */
export class EnergyCounter {
  /** The mean power over the last readings. Null until two readings in a row are plausible. */
  watts: number | null = null;
  #accepted: Sample | undefined;
  /** A later reading that did not follow from the accepted one. It is a glitch, or the first after a restart. */
  #rejected: Sample | undefined;
  readonly #window = { kWh: 0, ms: 0 };

  constructor(private readonly maxWatts = defaultMaxWatts) {}

  /** Returns the kWh gained since the last reading. `now` is the monotonic clock in ms. */
  take(kWh: number | null, now: number): number {
    if (kWh === null) this.#accepted = this.#rejected = undefined;
    const sample = kWh === null ? undefined : { kWh, at: now };
    const from = sample && this.#predecessorOf(sample);
    if (!from) {
      if (this.#accepted) this.#rejected = sample;
      else this.#accepted = sample;
      this.watts = null;
      this.#window.kWh = this.#window.ms = 0;
      return 0;
    }
    this.#average(sample.kWh - from.kWh, now - from.at);
    this.#accepted = sample;
    this.#rejected = undefined;
    return sample.kWh - from.kWh;
  }

  /** One stray reading is no restart, but a counter that goes on rising from there has restarted. */
  #predecessorOf({ kWh, at }: Sample): Sample | undefined {
    const isPlausible = (earlier: Sample): boolean =>
      kWh - earlier.kWh <= (this.maxWatts * (at - earlier.at + lagMs)) / wattMillisecondsPerKWh;
    const [accepted, rejected] = [this.#accepted, this.#rejected];
    if (accepted && kWh >= accepted.kWh && isPlausible(accepted)) return accepted;
    return rejected && kWh > rejected.kWh && isPlausible(rejected) ? rejected : undefined;
  }

  #average(kWh: number, ms: number): void {
    const window = this.#window;
    window.kWh += kWh;
    window.ms += ms;
    if (window.ms < minWindowMs) return;
    this.watts = (window.kWh * wattMillisecondsPerKWh) / window.ms;
    window.kWh = window.ms = 0;
  }
}

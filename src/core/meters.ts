/** Turns a channel's readings into the kWh gained since the one before. `now` is the monotonic clock in ms. */
export interface Meter {
  take(reading: number | null, now: number): number;
}

const wattMillisecondsPerKWh = 3.6e9;

/** Integrates watts by the trapezoid rule. */
export class PowerMeter implements Meter {
  readonly #longestStep: number;
  #last: { watts: number; at: number } | undefined;

  constructor(interval: number) {
    // A longer silence is a gap, as when the process was frozen: nobody knows the load in it.
    this.#longestStep = Math.max(3 * interval, interval + 5000);
  }

  take(reading: number | null, now: number): number {
    const last = this.#last;
    // Converters report small negative currents at no load.
    this.#last = reading === null ? undefined : { watts: Math.max(0, reading), at: now };
    if (!last || !this.#last || now - last.at > this.#longestStep) return 0;
    return (((last.watts + this.#last.watts) / 2) * (now - last.at)) / wattMillisecondsPerKWh;
  }
}

/** Follows a hardware counter in kWh, which may wrap or restart at any time. */
export class CounterMeter implements Meter {
  #last: number | undefined;
  #beforeFall: number | undefined;

  take(reading: number | null): number {
    const [last, beforeFall] = [this.#last, this.#beforeFall];
    this.#last = reading ?? undefined;
    this.#beforeFall = undefined;
    if (reading === null || last === undefined) return 0;
    // One stray low reading is no restart: counting up from it would add the whole counter again.
    if (beforeFall !== undefined && reading >= beforeFall) return reading - beforeFall;
    if (reading <= last) this.#beforeFall = beforeFall ?? (reading < last ? last : undefined);
    return Math.max(0, reading - last);
  }
}

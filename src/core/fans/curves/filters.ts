/** A reading must stay down for this long before a fan follows it, so that noise moves nothing. */
const dwellMs = 8000;

/** Follows a reading up at once, and down only when it has stayed lower by the hysteresis. */
export class Hysteresis {
  #followed = -Infinity;
  /** The recent readings that no later one has reached, so the highest comes first. */
  #peaks: { reading: number; until: number }[] = [];

  constructor(private readonly band: number) {}

  add(reading: number, now: number): void {
    const last = this.#peaks.at(-1);
    if (last) last.until = now;
    this.#peaks = [...this.#peaks.filter((peak) => peak.reading > reading), { reading, until: Infinity }];
    this.#followed = Math.max(this.#followed, reading);
  }

  valueAt(now: number): number {
    while ((this.#peaks[0]?.until ?? now) <= now - dwellMs) this.#peaks.shift();
    const peak = this.#peaks[0]?.reading ?? -Infinity;
    // Readings are decimals, so 41.3 - 2 must count as 39.3.
    if (peak <= this.#followed - this.band + 1e-9) this.#followed = peak;
    return this.#followed;
  }
}

/** The mean of a reading over the last `windowMs`. Each sample stands for the time since the one before it. */
export class MovingAverage {
  #samples: { reading: number; from: number; to: number }[] = [];

  constructor(private readonly windowMs: number) {}

  /** Adds a sample, and returns the mean. The very first stands for one `interval`. */
  add(reading: number, now: number, interval: number): number {
    const start = now - this.windowMs;
    const from = this.#samples.at(-1)?.to ?? now - interval;
    this.#samples = [...this.#samples.filter(({ to }) => to > start), { reading, from, to: now }];
    let [sum, total] = [0, 0];
    for (const sample of this.#samples) {
      const ms = sample.to - Math.max(sample.from, start);
      // Summing the differences keeps the mean of a steady reading exact.
      sum += (sample.reading - reading) * ms;
      total += ms;
    }
    return total > 0 ? reading + sum / total : reading;
  }

  clear(): void {
    this.#samples = [];
  }
}

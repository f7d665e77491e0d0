import type { Zone } from './zones.js';

/** More than any CPU or its memory draws. The platform zone may count a whole server. */
export const maxWatts = { cpu: 1000, platform: 10_000 };
/** Over a shorter time, watts would be noisy, and would leak more through the power side channel. */
const minWindowMs = 900;
/** After this many impossibly large increases in a row, the counter's unit is assumed to be wrong. */
const maxImplausible = 3;

/** Turns the samples of one zone's counter into joules and watts. It has no clock and does no I/O. */
export class ZoneMeter {
  /** The sum of all accepted increases. */
  joules = 0;
  /** A counter can wrap unseen between two samples that lie further apart than this. */
  readonly maxGapMs: number;
  readonly #maxWatts: number;
  #last = NaN;
  #lastAt = 0;
  #failed = false;
  #implausibleInARow = 0;
  /** Only graphics can draw nothing for long. Any other zone gives no watts until its counter has increased. */
  #hasCounted: boolean;
  #peakWatts = 0;
  #windowJoules = 0;
  #windowMs = 0;
  #watts: number | null = null;

  /** On a server, the platform zone may draw far more than a CPU. */
  constructor(
    readonly zone: Zone,
    isServer: boolean,
  ) {
    const isLarge = isServer && zone.name.startsWith('psys');
    this.#maxWatts = isLarge ? maxWatts.platform : maxWatts.cpu;
    this.maxGapMs = zone.range > 0 ? Math.max(zone.range / this.#maxWatts / 1000, 2000) : Infinity;
    this.#hasCounted = zone.name.startsWith('uncore');
  }

  get hasWrongUnit(): boolean {
    return this.#implausibleInARow >= maxImplausible;
  }

  get isStuckAtZero(): boolean {
    return !this.#hasCounted && this.#watts === 0;
  }

  /** True until an increase has shown that the counter's unit is right, or enough have shown that it is wrong. */
  get needsMoreSamples(): boolean {
    return this.#windowMs === 0 && !this.#failed && !this.hasWrongUnit;
  }

  /** Takes the counter in microjoules, NaN if it could not be read. `now` is in milliseconds. */
  sample(counter: number, now: number): void {
    // The next good sample also covers the time of a failed sample.
    this.#failed = !(counter >= 0);
    const ms = now - this.#lastAt;
    const last = this.#last;
    if (this.#failed || this.hasWrongUnit || (ms < minWindowMs / 4 && last >= 0)) return;
    this.#last = counter;
    this.#lastAt = now;
    const fell = counter < last;
    const joules = (counter - last + (fell ? this.zone.range : 0)) / 1e6;
    const watts = (1000 * joules) / ms;
    if (!(joules >= 0) || ms > this.maxGapMs) return this.#resetWindow();
    if (watts > this.#maxWatts && !fell) this.#implausibleInARow++;
    if (watts > (fell ? this.#maxWattsAcrossWrap() : this.#maxWatts)) return this.#resetWindow();
    if (joules > 0) {
      this.#implausibleInARow = 0;
      this.#hasCounted = true;
    }
    this.#peakWatts = Math.max(this.#peakWatts, watts);
    this.joules += joules;
    this.#windowJoules += joules;
    this.#windowMs += ms;
  }

  /** Forgets the last sample, for when the counter may have restarted since. */
  restart(): void {
    this.#last = NaN;
  }

  /** Returns the mean watts since the last call, and starts a new window if this one was long enough. */
  consumeWatts(): number | null {
    if (this.#windowMs >= minWindowMs) {
      const watts = (1000 * this.#windowJoules) / this.#windowMs;
      this.#resetWindow();
      this.#watts = watts;
    }
    return this.#failed || this.#implausibleInARow > 0 || !this.#hasCounted ? null : this.#watts;
  }

  /** A reset looks like a wrap, so a decrease counts as a wrap only if the zone could draw the implied watts. */
  #maxWattsAcrossWrap(): number {
    const { ratedWatts = Infinity } = this.zone;
    return Math.min(this.#maxWatts, Math.max(5 * ratedWatts, 2 * this.#peakWatts, 150));
  }

  #resetWindow(): void {
    this.#windowJoules = this.#windowMs = 0;
    this.#watts = null;
  }
}

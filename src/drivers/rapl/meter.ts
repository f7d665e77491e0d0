import type { Zone } from './zones.js';

/** More than any CPU or its memory draws. The platform zone may count a whole server. */
export const maxWatts = { usual: 1000, platform: 10_000 };
/** Over less time than this, watts would be noise, and would give more of the side channel away. */
const shortestWindowMs = 900;
/** After this many impossible rises in a row, the unit is taken to be wrong. */
const strikesAllowed = 3;

/** Turns the samples of one zone's counter into joules and watts. It has no clock and does no I/O. */
export class ZoneMeter {
  /** All that was believed so far. */
  joules = 0;
  /** A counter can wrap unseen between two samples that lie further apart than this. */
  readonly longestGapMs: number;
  readonly #maxWatts: number;
  #last = NaN;
  #lastAt = 0;
  #failed = false;
  #strikes = 0;
  /** Only the graphics can draw nothing for long. Any other zone whose counter has never moved does not count. */
  #moves: boolean;
  #peakWatts = 0;
  #windowJoules = 0;
  #windowMs = 0;
  #watts: number | null = null;

  /** `besideServerCpu`: the machine is one whose platform zone may be large. */
  constructor(
    readonly zone: Zone,
    besideServerCpu: boolean,
  ) {
    const isLarge = besideServerCpu && zone.channel.name.startsWith('psys');
    this.#maxWatts = isLarge ? maxWatts.platform : maxWatts.usual;
    this.longestGapMs = zone.range > 0 ? Math.max(zone.range / this.#maxWatts / 1000, 2000) : Infinity;
    this.#moves = zone.channel.name.startsWith('uncore');
  }

  get hasWrongUnit(): boolean {
    return this.#strikes >= strikesAllowed;
  }

  get standsStill(): boolean {
    return !this.#moves && this.#watts === 0;
  }

  /** Its last rise, if it has had one, neither bore its unit out nor settled that it is wrong. */
  get isDoubted(): boolean {
    return this.#windowMs === 0 && !this.#failed && !this.hasWrongUnit;
  }

  /** Takes the counter in microjoules, NaN if it could not be read. `now` is in milliseconds. */
  sample(counter: number, now: number): void {
    // The next good sample covers a failed one's time too.
    this.#failed = !(counter >= 0);
    const ms = now - this.#lastAt;
    const last = this.#last;
    if (this.#failed || this.hasWrongUnit || (ms < shortestWindowMs / 4 && last >= 0)) return;
    this.#last = counter;
    this.#lastAt = now;
    const fell = counter < last;
    const joules = (counter - last + (fell ? this.zone.range : 0)) / 1e6;
    const watts = (1000 * joules) / ms;
    if (!(joules >= 0) || ms > this.longestGapMs) return this.#dropWindow();
    if (watts > this.#maxWatts && !fell) this.#strikes++;
    if (watts > (fell ? this.#mostAcrossWrap() : this.#maxWatts)) return this.#dropWindow();
    if (joules > 0) {
      this.#strikes = 0;
      this.#moves = true;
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

  /** The mean since it was last taken. */
  takeWatts(): number | null {
    if (this.#windowMs >= shortestWindowMs) {
      const watts = (1000 * this.#windowJoules) / this.#windowMs;
      this.#dropWindow();
      this.#watts = watts;
    }
    return this.#failed || this.#strikes > 0 || !this.#moves ? null : this.#watts;
  }

  /** A reset looks like a wrap, so a fall must also fit what this zone is known to be able to draw. */
  #mostAcrossWrap(): number {
    const { ratedWatts = Infinity } = this.zone;
    return Math.min(this.#maxWatts, Math.max(5 * ratedWatts, 2 * this.#peakWatts, 150));
  }

  #dropWindow(): void {
    this.#windowJoules = this.#windowMs = 0;
    this.#watts = null;
  }
}

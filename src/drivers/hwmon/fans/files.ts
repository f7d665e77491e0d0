import type { Fan } from '../../driver.js';
import type { Registers } from '../files/registers.js';
import { modeOfEnable, type FanQuirks } from './quirks.js';
import type { ThermalGovernor } from './thermal-governor.js';

/** Some chips report the speed that the fan has reached, not the one that it was given. */
const rampMs = 600;
const defaultRounding = [6.3, 6.3] as const;

/** What a fan needs to know about its chip, besides its own mode, duty and target files. */
export interface FanContext {
  /** The name of the fan's `pwmN`, and the items of that file group. */
  stem: string;
  items: ReadonlySet<string>;
  /** The files that bound its duty and its target, if it has them. */
  maxFiles: { duty?: string; target?: string };
  /** The `pwmN` of all the chip's fans. */
  duties: readonly string[];
  hasSlept: Fan['hasSlept'];
  governor: ThermalGovernor;
}

/** One fan's files, each write confirmed by reading it back. Duties are in the numbers that `pwmN` takes. */
export class FanFiles {
  /** The number that `pwmN` takes for 100 %. */
  readonly fullDuty: number;
  #modeWrittenAt = -Infinity;

  constructor(
    readonly names: Fan['settings'],
    private readonly quirks: FanQuirks,
    readonly registers: Registers,
  ) {
    this.fullDuty = quirks.scale?.written ?? 255;
  }

  /** Converts a number read from `pwmN` to the scale in which `pwmN` is written. NaN if it is no valid duty. */
  dutyOf(shown: number): number {
    const duty = Math.round((shown * this.fullDuty) / (this.quirks.scale?.read ?? 255));
    return duty >= 0 && duty <= this.fullDuty ? duty : NaN;
  }

  /** Each value is NaN if the fan has no such file, or the read fails. */
  async read(): Promise<{ enable: number; pwm: number; target: number }> {
    const { mode, duty, target } = this.names;
    const [enable = NaN, pwm = NaN, speed = NaN] = await this.registers.tryReadAll([mode, duty, target]);
    return { enable, pwm: this.dutyOf(pwm), target: speed };
  }

  /** Whether the fan is certain to be in this mode. Just after a write, a driver's cache may show the one before. */
  async isInMode(enable: number): Promise<boolean> {
    const mayBeStale = performance.now() < this.#modeWrittenAt + (this.quirks.cacheMs ?? 0);
    return !mayBeStale && (await this.registers.tryRead(this.#file('mode'))) === enable;
  }

  async setMode(enable: number): Promise<void> {
    const { quirks, registers } = this;
    const file = this.#file('mode');
    const isFixed = (raw: number): boolean => ['manual', 'full'].includes(modeOfEnable(quirks, raw) ?? 'full');
    // Many chips have one state for manual at full duty and for full speed, and report it as either.
    const isEquivalent = (actual: number): boolean => actual + enable === 1 && isFixed(actual) && isFixed(enable);
    const accepts = (actual: number): boolean => actual === enable || isEquivalent(actual);
    this.#modeWrittenAt = performance.now();
    const actual = await registers.writeChecked(file, enable, { accepts, withinMs: quirks.cacheMs });
    if (actual !== enable && (await this.read()).pwm !== this.fullDuty)
      throw new Error(`the chip did not take it: ${file} reads ${actual} after ${enable} was written`);
  }

  /** Returns the duty that is then in force. */
  async setDuty(duty: number): Promise<number> {
    const [down, up] = this.quirks.rounding ?? defaultRounding;
    const accepts = (shown: number): boolean => {
      const actual = this.dutyOf(shown);
      const percent = (100 * (actual - duty)) / this.fullDuty;
      return percent <= up && -percent <= down && (actual > 0 || duty <= this.fullDuty / 50);
    };
    const shown = await this.#writeSpeed(this.#file('duty'), duty, accepts);
    if (shown !== undefined && !this.quirks.speeds) return this.dutyOf(shown);
    const step = this.fullDuty / (this.quirks.speeds?.count ?? this.fullDuty);
    return Math.round(Math.round(duty / step) * step);
  }

  /** A target is kept as a count of clock ticks, so it comes back a little off. */
  async setTarget(rpm: number, accepts = (actual: number) => Math.abs(actual - rpm) <= rpm / 10): Promise<number> {
    return (await this.#writeSpeed(this.#file('target'), rpm, accepts)) ?? rpm;
  }

  /** Returns the speed that is read back. Undefined if a chip that lags does not show it yet; later polls check it. */
  async #writeSpeed(file: string, raw: number, accepts: (actual: number) => boolean): Promise<number | undefined> {
    const { lagMs, cacheMs = rampMs } = this.quirks;
    if (!lagMs) return this.registers.writeChecked(file, raw, { accepts, withinMs: cacheMs });
    await this.registers.write(file, raw);
    const actual = await this.registers.tryRead(file);
    return accepts(actual) ? actual : undefined;
  }

  #file(part: keyof Fan['settings']): string {
    const file = this.names[part];
    if (!file) throw new Error(`the fan has no ${part} that can be set`);
    return file;
  }
}

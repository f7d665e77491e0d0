import { Refusal } from '../../../model/setting.js';
import type { FanFiles, FanContext } from './files.js';
import { modeOfEnable, type FanQuirks } from './quirks.js';

/**
 * Decides which numbers in `pwmN_enable` are known to make a fan follow a temperature. `found` is the fan's number from
 * before the bridge took control. Of several numbers, the first that the driver accepts is used.
 */
export class AutomaticModes {
  constructor(
    private readonly files: FanFiles,
    private readonly quirks: FanQuirks,
    private readonly context: FanContext,
  ) {}

  async isSafe(enable: number): Promise<boolean> {
    return modeOfEnable(this.quirks, enable) === 'auto' && (await this.#curveIsFilled(enable));
  }

  /** The automatic modes to release a fan to. Undefined if there is none, so that it must run at full speed. */
  async forRelease(found: number): Promise<readonly number[] | undefined> {
    return (await this.isSafe(found)) ? [found] : this.quirks.firmwareModes;
  }

  /** What the command `auto` means. Refuses if no automatic mode is known to cool anything. */
  async forCommand(found: number): Promise<readonly number[]> {
    const { defaultAutomatic } = this.quirks;
    const known = await this.forRelease(found);
    if (known) return known;
    if (defaultAutomatic !== undefined && (await this.#curveIsFilled(defaultAutomatic))) return [defaultAutomatic];
    const hasCurve = defaultAutomatic !== undefined || modeOfEnable(this.quirks, found) === 'auto';
    const why = hasCurve
      ? "the chip's curve is not filled in"
      : 'the fan was not found under automatic control, and no automatic mode is known to be set up';
    throw new Refusal(`auto could stop ${this.context.stem}, since ${why}; use full, or set it up in the firmware`);
  }

  /** A curve that the driver does not show counts as filled in. */
  async #curveIsFilled(enable: number): Promise<boolean> {
    const { stem, items } = this.context;
    const { items: pattern = /^auto_point\d+_pwm$/, modes = [enable] } = this.quirks.curve ?? {};
    const points = [...items].filter((item) => pattern.test(item)).map((item) => `${stem}_${item}`);
    if (points.length === 0 || !modes.includes(enable) || this.quirks.firmwareModes) return true;
    return (await this.files.registers.tryReadAll(points)).some((duty) => duty > 0);
  }
}

import { Refusal } from '../../../model/setting.js';
import type { FanState } from '../../driver.js';
import type { FanFiles, FanContext } from './files.js';
import { modeOfEnable, whyNoWayBack, type FanQuirks } from './quirks.js';

type Raw = FanState['raw'];

/**
 * Decides which numbers in `pwmN_enable` are known to make a fan follow a temperature. `found` holds the fan's numbers
 * from before the bridge took control. Of several modes, the first that the driver accepts is used.
 */
export class AutomaticModes {
  constructor(
    private readonly files: FanFiles,
    private readonly quirks: FanQuirks,
    private readonly context: FanContext,
  ) {}

  async isSafe(found: Raw): Promise<boolean> {
    return this.#isReliable(found) && (await this.#isSetUp(found.enable));
  }

  /** The automatic modes to release a fan to. Undefined if there is none, so that it must run at full speed. */
  async forRelease(found: Raw): Promise<readonly number[] | undefined> {
    return this.#isReliable(found) ? await this.#foundOrFirmware(found) : undefined;
  }

  /** What the command `auto` means. Refuses if no automatic mode is known to cool anything. */
  async forCommand(found: Raw): Promise<readonly number[]> {
    const { defaultAutomatic } = this.quirks;
    const noWayBack = whyNoWayBack(this.quirks, found);
    if (noWayBack) throw new Refusal(`${this.context.stem} cannot return to auto, since ${noWayBack}; use full`);
    const known = await this.#foundOrFirmware(found);
    if (known) return known;
    if (defaultAutomatic !== undefined && (await this.#curveIsFilled(defaultAutomatic))) return [defaultAutomatic];
    const hasCurve = defaultAutomatic !== undefined || modeOfEnable(this.quirks, found.enable ?? NaN) === 'auto';
    const why = hasCurve
      ? "the chip's curve is not filled in"
      : 'the fan was not found under automatic control, and no automatic mode is known to be set up';
    throw new Refusal(`auto could stop ${this.context.stem}, since ${why}; use full, or set it up in the firmware`);
  }

  #isReliable(found: Raw): boolean {
    return !this.quirks.automaticMayFail && !whyNoWayBack(this.quirks, found);
  }

  async #isSetUp(enable = NaN): Promise<boolean> {
    return modeOfEnable(this.quirks, enable) === 'auto' && (await this.#curveIsFilled(enable));
  }

  async #foundOrFirmware({ enable = NaN }: Raw): Promise<readonly number[] | undefined> {
    return (await this.#isSetUp(enable)) ? [enable] : this.quirks.firmwareModes;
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

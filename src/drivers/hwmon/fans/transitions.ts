import { Refusal } from '../../../model/setting.js';
import type { FanMode, FanState } from '../../driver.js';
import { sensorTypes } from '../sensors/types.js';
import type { FanFiles, FanContext } from './files.js';
import { modeOfEnable, enableForMode, savedItems, type FanQuirks } from './quirks.js';

type Raw = FanState['raw'];
type Speed = 'duty' | 'target';

const [, highestTarget] = sensorTypes.fan.settable;

/** Takes a fan from one state to another, by writes in the right order. Duties are in `pwmN`'s raw numbers. */
export class FanTransitions {
  /** Chips show manual at full duty and full speed alike, so the mode that was last requested decides. */
  requested: { mode: FanMode; maxDuty?: number; maxTarget?: number } | undefined;
  /** The speeds that were written since the fan was last restored. */
  readonly written = new Map<Speed, number>();

  constructor(
    private readonly files: FanFiles,
    private readonly quirks: FanQuirks,
    private readonly context: FanContext,
  ) {}

  /** `firstDuty` is the duty to start at, for a chip that takes one before the mode. */
  async enter(mode: 'manual' | 'rpm' | 'full', firstDuty?: number): Promise<void> {
    const { quirks, files } = this;
    const enable = enableForMode(quirks, mode);
    if (enable === undefined) throw new Refusal(`${this.context.stem} has no mode ${mode}`);
    this.requested = { mode };
    if (quirks.oneRegister) this.written.clear();
    if (quirks.dutyFirst && mode === 'manual' && files.names.duty) {
      const { enable: present, pwm } = await files.read();
      // The stored duty could slow a fan that comes from another fixed speed, until its next duty is written.
      const before = modeOfEnable(quirks, present);
      const keepsDuty = pwm >= files.fullDuty / 5 && before !== 'full' && before !== 'rpm';
      const duty = firstDuty ?? (keepsDuty ? pwm : files.fullDuty);
      // A fan that is in manual already keeps its duty, which may be higher than a chip that lags shows.
      if (present !== enable) {
        this.written.set('duty', duty);
        await files.registers.write(files.names.duty, duty);
      }
    }
    if (quirks.storesBothSpeeds && mode === 'rpm' && files.names.target) {
      // A stored target of 0 would stop the fan. The highest replaces it, since the chip rounds a low one down to 0.
      const { enable: present, target } = await files.read();
      if (present !== enable && !(target > 0)) await this.setTarget(highestTarget, (actual) => actual > 0);
    }
    await files.setMode(enable);
  }

  setDuty(duty: number): Promise<number> {
    this.written.set('duty', duty);
    return this.files.setDuty(duty);
  }

  setTarget(rpm: number, accepts?: (actual: number) => boolean): Promise<number> {
    this.written.set('target', rpm);
    return this.files.setTarget(rpm, accepts);
  }

  async clearTarget(): Promise<void> {
    const { names, registers } = this.files;
    this.requested = undefined;
    if (names.target) await registers.write(names.target, 0);
  }

  /** Sets manual mode at the highest duty. A fan without a duty gets the full-speed mode, else the highest target. */
  async runAtFullSpeed(useFullMode = false): Promise<void> {
    const { quirks, files } = this;
    const { maxFiles } = this.context;
    const { mode, duty } = files.names;
    const fullMode = mode && (useFullMode || !duty) ? enableForMode(quirks, 'full') : undefined;
    const [dutyLimit = NaN, targetLimit = NaN] = await files.registers.tryReadAll([maxFiles.duty, maxFiles.target]);
    const maxDuty = dutyLimit > 0 ? dutyLimit : files.fullDuty;
    let maxTarget: number | undefined;
    if (fullMode !== undefined) {
      await files.setMode(fullMode);
    } else if (duty) {
      if (mode) await this.enter(quirks.fullModeFirst ? 'full' : 'manual', maxDuty);
      await this.setDuty(maxDuty);
    } else {
      if (mode) await this.enter('rpm');
      const { target: before } = await files.read();
      const fastest = targetLimit > 0 ? targetLimit : highestTarget;
      // The driver clamps the target to what the chip can count.
      maxTarget = await this.setTarget(fastest, (actual) => actual > 0 && !(actual < before));
    }
    this.requested = { mode: 'full', maxDuty, maxTarget };
  }

  /** Enters a mode that has no fixed speed, after restoring the duty and target that were found. */
  async restoreMode(numbers: readonly number[], found: Raw): Promise<void> {
    await this.#restoreUnusedSpeed('target', found);
    await this.#restoreUnusedSpeed('duty', found);
    this.requested = undefined;
    await this.#enterFirstOf(numbers);
    if (found.enable !== numbers[0]) return;
    for (const item of savedItems(this.quirks, this.context.items)) {
      const value = found[item];
      const accepts = (actual: number): boolean => actual === value;
      if (value !== undefined)
        await this.files.registers.writeChecked(`${this.context.stem}_${item}`, value, { accepts });
    }
  }

  /** Puts back the fixed speed that was found. Its mode comes first, because entering that can change the speed. */
  async restoreSpeed(mode: 'manual' | 'rpm' | undefined, found: Raw): Promise<void> {
    const { files } = this;
    const byTarget = mode === 'rpm' || !files.names.duty;
    const duty = found.fastest ?? found.pwm;
    const unused = byTarget ? 'duty' : 'target';
    const { storesBothSpeeds } = this.quirks;
    if (mode && !storesBothSpeeds) await this.#restoreUnusedSpeed(unused, found);
    if (mode) await this.enter(mode);
    if (byTarget && found.target !== undefined && files.names.target) await files.setTarget(found.target);
    if (!byTarget && duty !== undefined) await files.setDuty(duty);
    if (mode && storesBothSpeeds) await this.#restoreUnusedSpeed(unused, found);
    this.requested = undefined;
    this.written.clear();
  }

  /** Feeds a watchdog by writing the speed again. Writing the mode would make the MAX31785's driver pick a speed. */
  async repeatSpeed({ mode, raw }: FanState): Promise<void> {
    const speed = mode === 'rpm' ? 'target' : 'duty';
    const file = this.files.names[speed];
    const present = (mode === 'rpm' ? raw.target : raw.pwm) ?? NaN;
    const written = this.written.get(speed) ?? present;
    const isOurs = Math.abs(written - present) <= (speed === 'duty' ? 3 : written / 10);
    // Only the bridge's own speed is repeated, because writing a speed takes the fan out of automatic control.
    if (!file || !isOurs || mode !== this.requested?.mode) return;
    this.written.set(speed, written);
    await this.files.registers.write(file, written);
  }

  async #enterFirstOf(numbers: readonly number[]): Promise<void> {
    for (const enable of numbers) {
      try {
        if (!(await this.files.isInMode(enable))) await this.files.setMode(enable);
        return;
      } catch (error) {
        if (enable === numbers.at(-1)) throw error;
      }
    }
  }

  /** Restores a speed that the found mode does not use, by entering the only mode in which it can be written. */
  async #restoreUnusedSpeed(speed: Speed, raw: Raw): Promise<void> {
    const { quirks, files } = this;
    const file = files.names[speed];
    const [found, speedMode] = speed === 'duty' ? ([raw.pwm, 'manual'] as const) : ([raw.target, 'rpm'] as const);
    if (quirks.oneRegister || !file || found === undefined || enableForMode(quirks, speedMode) === undefined) return;
    const { enable, pwm, target } = await files.read();
    if (Number.isNaN(enable)) throw new Error(`cannot read the mode of ${this.context.stem}`);
    const isManualAtFull = speedMode === 'manual' && enable === 0 && pwm === files.fullDuty;
    const isWritable = quirks.storesBothSpeeds || modeOfEnable(quirks, enable) === speedMode || isManualAtFull;
    // The duty may go on acting: as part of the firmware's curve, or in a mode that is not known.
    const staysInForce = quirks.dutyIsCurve || modeOfEnable(quirks, raw.enable ?? NaN) === null;
    const mustConfirm = speed === 'duty' && staysInForce && !quirks.lagMs;
    // Outside manual most chips show their output, and not the duty that they keep.
    const dutyDiffers = isWritable || mustConfirm ? pwm !== found : this.written.has('duty');
    if (speed === 'duty' ? !dutyDiffers : target === found) return;
    if (!isWritable) await this.enter(speedMode);
    if (mustConfirm) await files.setDuty(found);
    // A chip may refuse a speed that it showed.
    else await files.registers.write(file, found, ['EINVAL']);
    this.written.delete(speed);
  }
}

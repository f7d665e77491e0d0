import type { Fan, FanMode, FanState } from '../../driver.js';
import { AutomaticModes } from './automatic.js';
import { FanDrive } from './drive.js';
import type { FanFiles, Surroundings } from './files.js';
import { meaningOf, numberFor, savedItems, type FanRecord } from './record.js';

/** One fan output of a chip, driven as its record says. Its settings are named after its files. */
export class HwmonFan implements Fan {
  readonly settings: Fan['settings'];
  readonly lagMs: number | undefined;
  readonly dutyTolerance: number | undefined;
  readonly governed: boolean;
  readonly movesAll: boolean;
  readonly returnsInSteps: boolean;
  readonly keepAlive: Fan['keepAlive'];
  readonly whyNotRestorable: Fan['whyNotRestorable'];
  readonly #drive: FanDrive;
  readonly #automatic: AutomaticModes;

  constructor(
    readonly name: string,
    readonly label: string,
    private readonly files: FanFiles,
    private readonly record: FanRecord,
    private readonly around: Surroundings,
  ) {
    const { whyNotRestorable: stuck, watchdog } = record;
    this.#drive = new FanDrive(files, record, around);
    this.#automatic = new AutomaticModes(files, record, around);
    this.settings = files.names;
    this.lagMs = record.lagMs;
    this.dutyTolerance = record.speeds?.dutyTolerance;
    this.governed = record.governor !== undefined;
    this.movesAll = record.movesAll === true && around.duties.length > 1;
    this.returnsInSteps = savedItems(record, around.items).length > 0;
    if (watchdog) this.keepAlive = async () => this.#drive.repeatSpeed(await this.read());
    if (stuck)
      this.whyNotRestorable = (found) => (!stuck.when || (found && stuck.when(found.raw)) ? stuck.reason : undefined);
  }

  get modes(): FanMode[] {
    const { record, settings } = this;
    const has = (mode: FanMode): boolean => numberFor(record, mode) !== undefined;
    const offered = {
      full: settings.duty ?? settings.target ?? has('full'),
      manual: settings.duty && has('manual'),
      rpm: settings.target && has('rpm'),
      auto: !record.modes || has('auto'),
    };
    return (['full', 'manual', 'rpm', 'auto'] as const).filter((mode) => offered[mode]);
  }

  /** From what `pwmN_enable` and `pwmN` show. */
  modeOf(enable: number, shown: number): FanMode | null {
    return this.#modeOf(enable, this.files.dutyOf(shown));
  }

  percentOf(shown: number): number | null {
    return this.#percent(this.files.dutyOf(shown));
  }

  /** The duty at which the fan runs, as far as `pwmN` tells it. */
  trueDuty(shown: number, enable: number): number | null {
    const { dutyIsTrue } = this.record;
    const percent = this.percentOf(shown);
    if (dutyIsTrue === 'once written') return this.#drive.written.has('duty') ? percent : null;
    const mode = dutyIsTrue && this.settings.mode ? meaningOf(this.record, enable) : 'manual';
    return mode === 'manual' || (mode === 'full' && percent === 100) ? percent : null;
  }

  async read(): Promise<FanState> {
    const { record, settings, around, files } = this;
    const { enable, pwm, target } = await files.read();
    const mode = this.#modeOf(enable, pwm);
    // A PMBus fan that runs on a duty shows the target 0, and writing that back would stop it.
    const zeroIsTarget = mode === 'rpm' || record.minimumIsControl || (settings.mode && !record.oneRegister);
    const hasTarget = target > 0 || (target === 0 && Boolean(zeroIsTarget));
    const raw: FanState['raw'] = {};
    if (enable >= 0) raw.enable = enable;
    if (pwm >= 0) raw.pwm = pwm;
    if (hasTarget && !record.targetIsMeasured) raw.target = target;
    for (const item of savedItems(record, around.items))
      raw[item] = await files.registers.read(`${around.stem}_${item}`);
    if (this.movesAll) raw.fastest = Math.max(...(await files.registers.tryReadAll(around.duties)));
    const state = { mode, duty: this.#percent(pwm), target: hasTarget ? target : null, raw };
    if (!this.#isComplete(state) && !this.whyNotRestorable?.())
      throw new Error(`the chip does not tell how ${this.name} is driven now, so it could not be restored`);
    return state;
  }

  async checkMode(mode: FanMode, found: FanState | undefined): Promise<void> {
    if (mode === 'auto') await this.#automatic.forCommand((found ?? (await this.read())).raw.enable ?? NaN);
  }

  async setMode(mode: FanMode, found: FanState | undefined): Promise<FanMode> {
    const { raw } = found ?? (await this.read());
    if (mode === 'auto') await this.#drive.returnToMode(await this.#automatic.forCommand(raw.enable ?? NaN), raw);
    else if (mode === 'full') await this.#drive.fullSpeed(this.record.fullByMode);
    else await this.#drive.enter(mode);
    return mode;
  }

  async setDuty(percent: number): Promise<number | null> {
    this.#drive.asked = { mode: 'manual' };
    // The setting's range lacks this bound for as long as it could not be read.
    const [top = NaN] = await this.files.registers.tryReadAll([this.around.tops.duty]);
    const duty = Math.round((percent * this.files.fullDuty) / 100);
    return this.#percent(await this.#drive.setDuty(top > 0 ? Math.min(duty, top) : duty));
  }

  setTarget(rpm: number): Promise<number> {
    this.#drive.asked = { mode: this.modes.includes('rpm') ? 'rpm' : 'manual' };
    return this.#drive.setTarget(rpm);
  }

  isSafeAsFound({ raw }: FanState): Promise<boolean> {
    return this.#automatic.isSafe(raw.enable ?? NaN);
  }

  async restore(found: FanState): Promise<void> {
    const { record } = this;
    const { raw } = found;
    const { enable = NaN } = raw;
    const mode = this.settings.mode && 'enable' in raw ? meaningOf(record, enable) : undefined;
    // A governor's duty was right only for the temperature at which it was read.
    const isStale = record.governor && mode !== 'full' && !(await this.around.governorIsIdle(record.governor));
    if (isStale || this.whyNotRestorable?.(found)) return this.#drive.fullSpeed();
    if (mode === undefined || mode === 'manual' || mode === 'rpm') return this.#drive.returnToSpeed(mode, raw);
    return this.#drive.returnToMode([enable], raw);
  }

  async release({ raw }: FanState): Promise<void> {
    // The firmware is still in control here, and the floor that it was found with does it no harm.
    if (this.record.minimumIsControl && raw.target !== undefined) {
      this.#drive.asked = { mode: 'full' };
      return void (await this.files.setTarget(raw.target));
    }
    const automatic = this.settings.mode && (await this.#automatic.forRelease(raw.enable ?? NaN));
    if (!automatic) return this.#drive.fullSpeed();
    await this.#drive.returnToMode(automatic, raw).catch(() => this.#drive.fullSpeed());
  }

  #percent(duty: number): number | null {
    return Number.isNaN(duty) ? null : Math.round((duty * 100) / this.files.fullDuty);
  }

  /** Whether a state holds all that is needed to put it back. */
  #isComplete(state: FanState): boolean {
    const { settings } = this;
    const { mode, raw } = state;
    if ((settings.mode && raw.enable === undefined) || Number.isNaN(raw.fastest)) return false;
    const speed = mode === 'rpm' || !settings.duty ? 'target' : 'duty';
    const speedActs = this.record.dutyIsCurve || (mode !== 'auto' && mode !== 'full');
    return !settings[speed] || !speedActs || state[speed] !== null;
  }

  #modeOf(enable: number, duty: number): FanMode | null {
    const { record, settings } = this;
    const { asked } = this.#drive;
    const isTop = duty >= (asked?.top ?? this.files.fullDuty) * 0.97;
    if (!settings.mode) return asked?.mode === 'full' && (isTop || !settings.duty) ? 'full' : null;
    // Without a record, 0 is full speed only where the duty shows it.
    const shown = enable === 0 && isTop && !record.modes ? 'full' : meaningOf(record, enable);
    if (shown === 'auto' || shown === null) return shown;
    if (asked?.mode === 'full' && (!settings.duty || (isTop && shown !== 'rpm'))) return 'full';
    return shown === 'full' && asked?.mode === 'manual' && !record.fullByMode ? 'manual' : shown;
  }
}

import { Refusal } from '../../../model/setting.js';
import type { Fan, FanMode, FanState } from '../../driver.js';
import { AutomaticModes } from './automatic-modes.js';
import type { FanFiles, FanContext } from './files.js';
import { modeOfEnable, enableForMode, savedItems, whyNoWayBack, type FanQuirks } from './quirks.js';
import { FanTransitions } from './transitions.js';

/** One fan output of a chip, driven according to its driver's quirks. Its settings are named after its files. */
export class HwmonFan implements Fan {
  readonly settings: Fan['settings'];
  readonly lagMs: number | undefined;
  readonly dutyTolerance: number | undefined;
  readonly movesAll: boolean;
  readonly firmwareCoolsBest: boolean;
  readonly hasSlept: Fan['hasSlept'];
  readonly keepAlive: Fan['keepAlive'];
  readonly whyNotRestorable: Fan['whyNotRestorable'];
  readonly #transitions: FanTransitions;
  readonly #automatic: AutomaticModes;

  constructor(
    readonly name: string,
    readonly label: string,
    private readonly files: FanFiles,
    private readonly quirks: FanQuirks,
    private readonly context: FanContext,
  ) {
    const { whyNotRestorable, watchdog } = quirks;
    this.#transitions = new FanTransitions(files, quirks, context);
    this.#automatic = new AutomaticModes(files, quirks, context);
    this.settings = files.names;
    this.lagMs = quirks.lagMs;
    this.dutyTolerance = quirks.speeds?.dutyTolerance;
    this.movesAll = quirks.movesAll === true && context.duties.length > 1;
    this.firmwareCoolsBest = quirks.firmwareCoolsBest === true;
    this.hasSlept = context.hasSlept;
    if (watchdog) this.keepAlive = async () => this.#transitions.repeatSpeed(await this.read());
    if (whyNotRestorable) this.whyNotRestorable = (found) => whyNoWayBack(quirks, found?.raw);
  }

  get governed(): boolean {
    return this.quirks.governed ?? this.context.governor.isPresent;
  }

  get modes(): FanMode[] {
    const { quirks, settings } = this;
    const has = (mode: FanMode): boolean => enableForMode(quirks, mode) !== undefined;
    const offered = {
      full: settings.duty ?? settings.target ?? has('full'),
      manual: settings.duty && has('manual'),
      rpm: settings.target && has('rpm'),
      auto: !quirks.modes || has('auto'),
    };
    return (['full', 'manual', 'rpm', 'auto'] as const).filter((mode) => offered[mode]);
  }

  /** The fan's mode, from the numbers in `pwmN_enable` and `pwmN`. */
  modeOf(enable: number, shown: number): FanMode | null {
    return this.#modeOf(enable, this.files.dutyOf(shown));
  }

  percentOf(shown: number): number | null {
    return this.#toPercent(this.files.dutyOf(shown));
  }

  /** The duty at which the fan runs, as far as `pwmN` tells it. */
  realDuty(shown: number, enable: number): number | null {
    const { showsRealDuty } = this.quirks;
    const percent = this.percentOf(shown);
    if (showsRealDuty === 'once written') return this.#transitions.written.has('duty') ? percent : null;
    const mode = showsRealDuty && this.settings.mode ? modeOfEnable(this.quirks, enable) : 'manual';
    return mode === 'manual' || (mode === 'full' && percent === 100) ? percent : null;
  }

  async read(): Promise<FanState> {
    const { quirks, settings, context, files } = this;
    const { enable, pwm, target } = await files.read();
    // Where full speed is just the highest target, it ends when something else lowers that target.
    if (target < 0.9 * (this.#transitions.requested?.maxTarget ?? 0)) this.#transitions.requested = undefined;
    const mode = this.#modeOf(enable, pwm);
    // A PMBus fan that runs on a duty shows the target 0, and writing that back would stop it.
    const zeroIsTarget =
      mode === 'rpm' || quirks.minimumIsControl || quirks.zeroGivesBack || (settings.mode && !quirks.oneRegister);
    const hasTarget = target > 0 || (target === 0 && Boolean(zeroIsTarget));
    const raw: FanState['raw'] = {};
    if (enable >= 0) raw.enable = enable;
    if (pwm >= 0) raw.pwm = pwm;
    if (hasTarget && !quirks.targetIsMeasured) raw.target = target;
    for (const item of savedItems(quirks, context.items))
      raw[item] = await files.registers.read(`${context.stem}_${item}`);
    if (this.movesAll) raw.fastest = Math.max(...(await files.registers.tryReadAll(context.duties)));
    const state = { mode, duty: this.#toPercent(pwm), target: hasTarget ? target : null, raw };
    if (!this.#isComplete(state) && !this.whyNotRestorable?.())
      throw new Error(`the chip does not tell how ${this.name} is driven now, so it could not be restored`);
    return state;
  }

  async checkMode(mode: FanMode, found: FanState | undefined): Promise<void> {
    if (mode === 'auto') await this.#automatic.forCommand((found ?? (await this.read())).raw);
    else if (this.quirks.whyNoControl) throw new Refusal(this.quirks.whyNoControl);
  }

  async setMode(mode: FanMode, found: FanState | undefined): Promise<FanMode> {
    const { raw } = found ?? (await this.read());
    if (mode === 'auto') await this.#transitions.restoreMode(await this.#automatic.forCommand(raw), raw);
    else if (mode === 'full') await this.runAtFullSpeed();
    else await this.#transitions.enter(mode);
    return mode;
  }

  async setDuty(percent: number): Promise<number | null> {
    this.#transitions.requested = { mode: 'manual' };
    // The maximum is read again here, because the setting's range lacks it if it could not be read before.
    const [maxDuty = NaN] = await this.files.registers.tryReadAll([this.context.maxFiles.duty]);
    const duty = Math.round((percent * this.files.fullDuty) / 100);
    return this.#toPercent(await this.#transitions.setDuty(maxDuty > 0 ? Math.min(duty, maxDuty) : duty));
  }

  setTarget(rpm: number): Promise<number> {
    this.#transitions.requested = { mode: this.modes.includes('rpm') ? 'rpm' : 'manual' };
    return this.#transitions.setTarget(rpm);
  }

  isSafeAsFound({ raw }: FanState): Promise<boolean> {
    return this.#automatic.isSafe(raw);
  }

  async restore(found: FanState): Promise<void> {
    const { quirks } = this;
    const { raw } = found;
    const { enable = NaN } = raw;
    const mode = this.settings.mode && 'enable' in raw ? modeOfEnable(quirks, enable) : undefined;
    // The firmware then sets a target of its own, so there is nothing to read back.
    if (quirks.zeroGivesBack) return this.#transitions.clearTarget();
    // A governor's duty was right only for the temperature at which it was read.
    const isStale = mode !== 'full' && mode !== 'auto' && this.governed && !(await this.context.governor.isIdle());
    if (isStale || this.whyNotRestorable?.(found)) return this.#transitions.runAtFullSpeed();
    if (mode === undefined || mode === 'manual' || mode === 'rpm') return this.#transitions.restoreSpeed(mode, raw);
    return this.#transitions.restoreMode([enable], raw);
  }

  runAtFullSpeed(): Promise<void> {
    return this.#transitions.runAtFullSpeed(this.quirks.fullByMode);
  }

  async release({ raw }: FanState): Promise<void> {
    const automatic = this.settings.mode && (await this.#automatic.forRelease(raw));
    if (!automatic) return this.#transitions.runAtFullSpeed();
    await this.#transitions.restoreMode(automatic, raw).catch(() => this.#transitions.runAtFullSpeed());
  }

  #toPercent(duty: number): number | null {
    return Number.isNaN(duty) ? null : Math.round((duty * 100) / this.files.fullDuty);
  }

  /** Whether a state holds all that is needed to put it back. */
  #isComplete(state: FanState): boolean {
    const { settings } = this;
    const { mode, raw } = state;
    if ((settings.mode && raw.enable === undefined) || Number.isNaN(raw.fastest)) return false;
    const speed = mode === 'rpm' || !settings.duty ? 'target' : 'duty';
    const speedActs = this.quirks.dutyIsCurve || (mode !== 'auto' && mode !== 'full');
    return !settings[speed] || !speedActs || state[speed] !== null;
  }

  #modeOf(enable: number, duty: number): FanMode | null {
    const { quirks, settings } = this;
    const { requested } = this.#transitions;
    const isAtMaxDuty = duty >= (requested?.maxDuty ?? this.files.fullDuty) * 0.97;
    if (!settings.mode) return requested?.mode === 'full' && (isAtMaxDuty || !settings.duty) ? 'full' : null;
    // If the driver's modes are not known, 0 counts as full speed only when the duty is at its maximum.
    const shown = enable === 0 && isAtMaxDuty && !quirks.modes ? 'full' : modeOfEnable(quirks, enable);
    if (shown === 'auto' || shown === null) return shown;
    if (requested?.mode === 'full' && (!settings.duty || (isAtMaxDuty && shown !== 'rpm'))) return 'full';
    return shown === 'full' && requested?.mode === 'manual' && !quirks.fullByMode ? 'manual' : shown;
  }
}

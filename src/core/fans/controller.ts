import type { FanMode, FanState } from '../../drivers/driver.js';
import type { Value } from '../../model/channel.js';
import { Refusal, type SettingValue } from '../../model/setting.js';
import { messageOf } from '../../util/errors.js';
import { FaultLog } from '../../util/log.js';
import { Backoff } from '../../util/time.js';
import type { Device } from '../devices/device.js';
import type { Curve } from './curves/curve.js';
import type { FanExecutor } from './executor.js';
import type { FanMemory, FanRequest, FanSystem } from './fan-system.js';
import type { FanPart } from './output.js';
import { decide, type FanAction, type FanConditions } from './rules.js';
import { asksTheSame, describeFanState, fixedSpeed, type Setpoint } from './setpoint.js';

/** What the user wants of a fan right now. See `goal` in the rules. */
type Goal = Setpoint | 'none' | 'pending' | 'safe';

/** Why the rules are being applied, besides the passing of time. */
export interface Occasion {
  /** The device was just polled, so the fan is read too. */
  polled?: boolean;
  closing?: 'offline' | 'stopping';
  /** The config's `settings` for this fan have yet to be written. */
  awaitsSettings?: boolean;
}

const failureWords: Record<FanAction, string> = {
  verify: 'read',
  set: 'set',
  fullSpeed: 'speed up',
  release: 'release',
  restore: 'restore',
  forget: 'forget',
  yield: 'let go of',
};

/** Controls one fan: gathers the conditions, asks the rules what to do, and has the executor do it. */
export class FanController {
  /** The actions that have failed lately, with their errors. They are left out until `#retryAt`. */
  readonly #failed = new Map<FanAction, string>();
  readonly #retry = new Backoff(1000, 16_000);
  readonly #faults: FaultLog;
  #retryAt = 0;
  #temperatures: FanConditions['temperatures'] | undefined;
  #hasSlept = false;

  constructor(
    readonly executor: FanExecutor,
    readonly memory: FanMemory,
    /** The fan's curve, if it has one that can run. */
    readonly curve: Curve | undefined,
    private readonly system: FanSystem,
    private readonly device: Device,
  ) {
    this.#faults = new FaultLog(device.log);
  }

  /** Whether the fan's present speed comes from its curve. */
  get isOnCurve(): boolean {
    return this.curve?.ramp.isRunning === true && ['fixed', 'unconfirmed', 'recorded'].includes(this.executor.state);
  }

  /** Why the fan's curve is not running, apart from heat. `isFault` is false if the user meant it or it will pass. */
  whyCurveIsOff(): { reason: string; isFault: boolean } | undefined {
    const { curve, memory } = this;
    if (memory.request) return { reason: 'a command overrides it', isFault: false };
    if (this.device.asleep) return { reason: 'the device is asleep', isFault: false };
    const unmatched = curve?.hasSeenAllDevices ? curve.whyUnmatched : undefined;
    const isPaused = performance.now() < memory.rivals.pausedUntil;
    const rival = isPaused ? 'something else keeps changing the fan; the curve tries again later' : undefined;
    const fault = unmatched ?? rival ?? this.#failed.get('set') ?? this.#failed.get('verify');
    if (fault) return { reason: fault, isFault: true };
    return this.isOnCurve ? undefined : { reason: 'it waits for readings', isFault: false };
  }

  /** Applies the rules until they ask for nothing more. Failures are logged, and tried again on a later call. */
  async applyRules(occasion: Occasion = {}): Promise<void> {
    const { executor, system, device, memory } = this;
    this.#hasSlept ||= device.asleep;
    if (system.broker.abandoned && system.temperatures === 'normal' && memory.request?.by === 'command')
      memory.request = undefined;
    const isNewSituation = occasion.closing || system.temperatures !== this.#temperatures;
    if (isNewSituation || performance.now() >= this.#retryAt) this.#failed.clear();
    this.#temperatures = system.temperatures;

    let drift = await this.#lookForDrift(occasion);
    const tried = new Set<FanAction>();
    for (;;) {
      const goal = await this.#goal(occasion);
      const conditions = await this.#conditions(goal, drift, occasion);
      const action = decide(executor.state, conditions).find((each) => !tried.has(each) && !this.#failed.has(each));
      if (!action) break;
      tried.add(action);
      await this.#perform(action, goal, conditions).catch((error) => this.#noteFailure(action, error));
      drift = undefined;
    }
    if (this.#failed.size === 0 && tried.size > 0) this.#retry.reset();
    // A curve's speed changes too often to be saved.
    if (occasion.closing || memory.request) executor.saveSetpoint({ isFinal: occasion.closing !== undefined });
  }

  /** Throws a `Refusal` if one write of a command may not be made now. `plannedMode` is the mode in the same command. */
  async check(part: FanPart, value: SettingValue, modeSetting?: string, plannedMode?: SettingValue): Promise<void> {
    const { output } = this.executor;
    // Neither of these two can slow a fan in heat.
    if (value !== 'full' && value !== 'curve') this.system.heat.refuseIfBlocked();
    if (this.device.asleep) throw new Refusal('the device is asleep, and is not woken for this');
    const unmatched = value === 'curve' && this.curve?.whyUnmatched;
    if (unmatched) throw new Refusal(`the curve cannot run, since ${unmatched}`);
    const found = await this.executor.foundOrPresent();
    if (part !== 'mode') {
      const { floor } = output.range(part);
      if (Number(value) < floor) throw new Refusal(`this write moves a fan whose floor is ${floor}`);
      const needed = output.modeFor(part);
      const mode = modeSetting ? (plannedMode ?? (await this.#modeForCommands(found))) : needed;
      // In another mode a chip would ignore the speed, or leave automatic control, which nobody asked for.
      if (mode !== needed) {
        const present = String(mode ?? 'in a mode that is not known');
        throw new Refusal(`${modeSetting} is ${present}; set it to ${needed} first, or in the same command`);
      }
    }
    await output.check(part, value === 'curve' ? 'manual' : value, found);
  }

  /** Makes one checked write of a command or of the config's settings, and returns the value that was confirmed. */
  async write(part: FanPart, value: SettingValue, request: Omit<FanRequest, 'setpoint'>): Promise<Value> {
    const { executor, memory } = this;
    const { output } = executor;
    memory.rivals.reset();
    this.#failed.clear();
    if (value === 'curve') return this.#resumeCurve();
    const mode = part === 'mode' ? (value as FanMode) : output.modeFor(part);
    // `check` has seen that a free or fixed fan is in this mode. Any other has to be put into it.
    const presentMode = executor.state === 'free' || executor.state === 'fixed' ? mode : undefined;
    try {
      const setpoint = await executor.command(mode, (found) =>
        part === 'mode'
          ? output.setMode(mode, found)
          : output.apply(fixedSpeed(mode, part, Number(value)), found, presentMode),
      );
      memory.request = { ...request, setpoint };
      this.curve?.ramp.stop();
      return part === 'mode' ? setpoint.mode : (setpoint.speed?.confirmed ?? null);
    } catch (error) {
      if (executor.state === 'unknown') this.#giveUp(request);
      throw error;
    }
  }

  /** Feeds the chip's watchdog, if it has one. */
  async keepAlive(): Promise<void> {
    const { fan } = this.executor.output;
    if (this.executor.state !== 'fixed') return;
    await fan
      .keepAlive?.()
      .catch((error) => this.#faults.report(`cannot refresh ${fan.name} yet: ${messageOf(error)}`));
  }

  get #followsCurve(): boolean {
    return (
      this.curve !== undefined && !this.memory.request && !(this.curve.hasSeenAllDevices && this.curve.whyUnmatched)
    );
  }

  /** The mode that the fan is in as far as the user can know, whatever heat or a restart has left in the chip. */
  async #modeForCommands(found: FanState): Promise<string | null> {
    const { state, output } = this.executor;
    const asked = this.memory.request?.setpoint;
    if (this.isOnCurve) return 'curve';
    if (!output.fan.settings.mode) return 'manual';
    if (state === 'unconfirmed') return typeof asked === 'object' ? asked.mode : found.mode;
    return (await output.fan.read()).mode;
  }

  async #resumeCurve(): Promise<Value> {
    this.memory.request = undefined;
    await this.applyRules();
    const failure = this.#failed.get('set');
    if (failure) throw new Error(failure);
    return 'curve';
  }

  /** Ends a request that failed or was lost to a rival. The fan goes to its curve, or else stays in its safe state. */
  #giveUp(request: Omit<FanRequest, 'setpoint'> | undefined): void {
    this.memory.request = this.curve || !request ? undefined : { ...request, setpoint: 'safe' };
    this.curve?.ramp.stop();
  }

  /** Reads the fan when it is due, to see whether something else has changed it. */
  async #lookForDrift({ polled, closing }: Occasion): Promise<{ present: FanState; mayRetake: boolean } | undefined> {
    const { executor, memory } = this;
    const { fan } = executor.output;
    const hasResumed = this.system.hasJustResumed();
    if (hasResumed) memory.rivals.reset();
    const isDue = closing ? closing === 'stopping' && executor.state === 'full' : polled || hasResumed;
    if (!isDue || this.device.asleep) return undefined;
    // A chip that has lost power has forgotten its fan, and that is no rival's doing.
    const lostPower = fan.hasSlept?.() || this.#hasSlept || hasResumed;
    this.#hasSlept = false;
    const present = await executor.readDrift();
    if (!present) return undefined;
    if (fan.governed) this.#faults.report(`${fan.name} is raised whenever the kernel slows it`);
    else this.#faults.report(`${fan.name} was changed behind the bridge, and is ${describeFanState(present)}`);
    return { present, mayRetake: fan.governed === true || lostPower || memory.rivals.mayRetake(performance.now()) };
  }

  async #goal({ closing, awaitsSettings }: Occasion): Promise<Goal> {
    const { curve, memory, system } = this;
    if (memory.request) return memory.request.setpoint;
    if (!curve || !this.#followsCurve) return awaitsSettings ? 'pending' : 'none';
    if (performance.now() < memory.rivals.pausedUntil) return 'safe';
    const canRun = !closing && !this.device.asleep && system.maySlowFans && this.executor.state !== 'recorded';
    const { duty } = curve.demand(performance.now());
    if (!canRun || duty === undefined || (this.#failed.has('set') && !curve.ramp.isRunning)) return 'pending';
    try {
      return await this.#stepCurve(curve, duty);
    } catch (error) {
      this.#noteFailure('set', error);
      return 'pending';
    }
  }

  async #stepCurve({ ramp }: Curve, demand: number): Promise<Setpoint> {
    const { output, state } = this.executor;
    const range = output.range('duty');
    if (!ramp.isRunning) {
      const duty = state === 'full' ? range.top : (await output.fan.read()).duty;
      // Some chips show a stored duty under their own control. The speed with the fan's number is then the only hint.
      const pairedRpm = this.device.measured.find(({ key }) => key === `fan/${output.fan.name}`)?.value;
      ramp.startFrom(duty, pairedRpm === 0 && state !== 'full', range, performance.now());
    }
    return fixedSpeed('manual', 'duty', ramp.next(demand, range, performance.now()));
  }

  async #conditions(
    goal: Goal,
    drift: { present: FanState; mayRetake: boolean } | undefined,
    { closing }: Occasion,
  ): Promise<FanConditions> {
    const { found, setpoint, state, output } = this.executor;
    const { fan } = output;
    // It takes a read, and only the rules for a device that is being closed ask for it.
    const mayBeSafe = closing !== undefined && found?.mode === 'auto' && this.system.temperatures !== 'normal';
    const foundSafe = mayBeSafe && ((await fan.isSafeAsFound?.(found).catch(() => false)) ?? true);
    return {
      temperatures: this.system.temperatures,
      device: closing ?? (this.device.asleep ? 'asleep' : 'awake'),
      goal: typeof goal === 'string' ? goal : goal.mode === 'auto' ? 'automatic' : 'speed',
      byCurve: this.#followsCurve && (state !== 'free' || !this.curve?.whyUnmatched),
      atGoal: typeof goal === 'object' && state !== 'unconfirmed' && !!setpoint && asksTheSame(goal, setpoint),
      drift: !drift ? 'none' : drift.present.mode === 'auto' ? 'automatic' : 'changed',
      mayRetake: drift?.mayRetake ?? false,
      foundSafe,
      firmwareCoolsBest: fan.firmwareCoolsBest === true,
    };
  }

  async #perform(action: FanAction, goal: Goal, now: FanConditions): Promise<void> {
    const { executor, device } = this;
    const { found, output } = executor;
    const { name } = output.fan;
    const because = `because ${this.#reasonFor(now)}`;
    switch (action) {
      case 'verify':
        await executor.verify();
        if (executor.state === 'unconfirmed') return;
        break;
      case 'set':
        if (typeof goal === 'object') await executor.set(goal, now.drift !== 'none');
        return output.fan.governed && now.drift !== 'none' ? undefined : this.#faults.end(`${name} is set again`);
      case 'fullSpeed':
        await executor.fullSpeed();
        this.#faults.report(`${name} runs at full speed, ${because}`);
        break;
      case 'release':
        await executor.release();
        this.#faults.report(
          `${name} is handed to ${executor.state === 'full' ? 'full speed' : 'automatic control'}, ${because}`,
        );
        break;
      case 'restore':
        await executor.restore();
        this.#faults.clear();
        device.log.info(
          `${name} is ${output.fan.whyNotRestorable?.(found) ? 'left at full speed' : 'given back'}, ${because}`,
        );
        break;
      case 'forget':
        executor.forget();
        device.log.info(`${name} is left to whatever sets it`);
        break;
      case 'yield':
        device.log.warn(
          `${name} was changed again, so it is released; look for firmware or another program that controls it`,
        );
        this.#giveUp(this.memory.request);
        this.memory.rivals.pause(performance.now());
        // Firmware that insists on automatic control keeps the fan.
        if (now.drift === 'automatic' && found?.mode !== 'auto') executor.forget();
        else executor.loseTrack();
    }
    this.curve?.ramp.stop();
  }

  #reasonFor({ device, goal }: FanConditions): string {
    const { heat, broker } = this.system;
    if (heat.blockedBy) return heat.blockedBy;
    if (device === 'stopping') return 'the bridge lets go of the device';
    if (device === 'offline') return 'its device is offline';
    if (goal !== 'none') return 'it could not be kept as it was set';
    return broker.abandoned ? 'the broker has been away for 60 s' : 'nothing in the config controls it now';
  }

  #noteFailure(action: FanAction, error: unknown): void {
    if (this.#failed.size === 0) this.#retryAt = performance.now() + this.#retry.next();
    this.#failed.set(action, messageOf(error));
    if (!this.isOnCurve) this.curve?.ramp.stop();
    this.#faults.report(`cannot ${failureWords[action]} ${this.executor.output.fan.name} yet: ${messageOf(error)}`);
  }
}

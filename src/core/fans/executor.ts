import type { DeviceOptions } from '../../config/devices.js';
import type { Fan, FanState } from '../../drivers/driver.js';
import { Refusal } from '../../model/setting.js';
import type { Log } from '../../util/log.js';
import { whyLeaveAtIsNeeded } from './exposed-settings.js';
import type { FanMemory, FanSystem } from './fan-system.js';
import type { FanOutput } from './output.js';
import type { RecordWriter } from './record-writer.js';
import type { HoldState } from './rules.js';
import { compareWithSetpoint, setpointOf, type Setpoint } from './setpoint.js';

/**
 * Carries out the actions of the fan rules on one fan, and tracks the state that each leaves it in. Every write to a
 * fan goes through here, after its record is saved. An action that fails throws.
 */
export class FanExecutor {
  state: HoldState;
  /** What the fan is doing, in the states where that is known. */
  setpoint: Setpoint | undefined;
  readonly #fan: Fan;
  #wroteAt = -Infinity;

  constructor(
    readonly output: FanOutput,
    private readonly record: RecordWriter,
    private readonly memory: FanMemory,
    private readonly system: FanSystem,
    private readonly device: { log: Log; identity: { options: DeviceOptions } },
  ) {
    this.#fan = output.fan;
    this.state = record.record ? 'recorded' : 'free';
  }

  /** How the fan was found. Undefined while it is free. */
  get found(): FanState | undefined {
    return this.record.record;
  }

  /** How the fan was found, or how it is now if it is free. Throws a `Refusal` if it may not be taken from that state. */
  async foundOrPresent(): Promise<FanState> {
    if (this.state === 'recorded') await this.verify();
    const { restored } = this.memory;
    const found = this.found ?? (restored && performance.now() < restored.until ? restored.to : await this.#fan.read());
    const refusal = whyLeaveAtIsNeeded(this.#fan, this.device.identity.options, found);
    if (refusal && !this.found) throw new Refusal(refusal);
    return found;
  }

  async verify(): Promise<void> {
    const present = await this.#fan.read();
    const asked = this.memory.request?.setpoint;
    // The bridge may itself have chosen automatic control before a reload, by command or for heat. No record shows that.
    const mayBeOurs = typeof asked === 'object' && (asked.mode === 'auto' || this.#fan.firmwareCoolsBest);
    if (present.mode === 'auto' && mayBeOurs) this.#enter('automatic', { mode: 'auto' });
    else if (!this.record.appliesTo(present)) {
      this.device.log.info(`${this.#fan.name} is no longer as the bridge left it, so its record is dropped`);
      this.forget();
    } else if (present.mode === 'auto') this.loseTrack();
    else this.#enter('unconfirmed', setpointOf(present));
  }

  /** Reads the fan, and returns its state if something else has changed it. A governor may always raise a fan. */
  async readDrift(): Promise<FanState | undefined> {
    const { setpoint } = this;
    if (!setpoint || this.state === 'unconfirmed') return undefined;
    const read = async (): Promise<FanState | undefined> => {
      const present = await this.#fan.read().catch(() => undefined);
      const verdict = present ? this.#compare(setpoint, present) : 'same';
      return verdict === 'same' || (verdict === 'faster' && this.#fan.governed) ? undefined : present;
    };
    // One damaged reply must not pass for a rival.
    return (await read()) && read();
  }

  /** Makes one write of a command or of the config's settings. `mode` is the mode that the fan is in afterwards. */
  async command(mode: Setpoint['mode'], write: (found: FanState) => Promise<Setpoint>): Promise<Setpoint> {
    const found = await this.foundOrPresent();
    await this.record.require(found);
    if (mode === 'auto') await this.record.markChanging();
    // A fan whose speed is unknown is released, which in heat could slow it.
    if (mode === 'full' && this.system.heat.blockedBy) return this.#writeOrKeep(true, () => write(found));
    return this.#write(mode === 'full', () => write(found));
  }

  /** Writes a setpoint that was asked for earlier, or by a curve. `rewritesMode` is for a fan that has drifted. */
  async set(goal: Setpoint, rewritesMode: boolean): Promise<void> {
    const found = await this.#prepareRecord('other');
    if (goal.mode === 'auto') await this.record.markChanging();
    const presentMode = this.state === 'fixed' && !rewritesMode ? this.setpoint?.mode : undefined;
    await this.#writeOrKeep(goal.mode === 'full', () => this.output.apply(goal, found, presentMode));
    this.record.clearMark();
  }

  async fullSpeed(): Promise<void> {
    await this.#prepareRecord('fullSpeed');
    await this.#writeOrKeep(true, () => this.#fan.runAtFullSpeed().then(() => ({ mode: 'full' })));
    // The driver has confirmed the write, and this only brings the published settings up to date.
    await this.output.readAndPublish().catch(() => undefined);
  }

  async release(): Promise<void> {
    const found = await this.foundOrPresent();
    await this.record.markChanging();
    await this.#write(true, async () => {
      await this.#fan.release(found);
      return { mode: (await this.output.readAndPublish()).mode === 'auto' ? 'auto' : 'full' };
    });
  }

  async restore(): Promise<void> {
    const found = await this.foundOrPresent();
    await this.record.markChanging();
    this.loseTrack();
    await this.#fan.restore(found);
    this.forget();
    // A chip that lags still shows the bridge's speed, which must not be saved as found if the fan is taken again.
    const { lagMs } = this.#fan;
    if (lagMs && found.mode !== 'auto') this.memory.restored = { to: found, until: performance.now() + lagMs };
  }

  forget(): void {
    this.#enter('free');
    this.record.drop();
  }

  loseTrack(): void {
    this.#enter('unknown');
  }

  /** Narrows the record to the setpoint, unless the chip would not read it back closely enough to be recognised. */
  saveSetpoint({ isFinal = false } = {}): void {
    if (!this.setpoint || this.state === 'unconfirmed' || this.#isLagging || this.#fan.dutyTolerance) return;
    this.record.narrow(this.setpoint, isFinal ? Infinity : performance.now() - this.#wroteAt);
  }

  get #isLagging(): boolean {
    return performance.now() < this.#wroteAt + (this.#fan.lagMs ?? 0);
  }

  #compare(setpoint: Setpoint, present: FanState): ReturnType<typeof compareWithSetpoint> {
    return compareWithSetpoint(setpoint, present, this.#isLagging, this.#fan.dutyTolerance);
  }

  #enter(state: HoldState, setpoint?: Setpoint): void {
    this.state = state;
    this.setpoint = setpoint;
  }

  /** A free fan is taken only if its record can be saved. Once it is held, no disk may keep the rules from writing. */
  async #prepareRecord(write: 'fullSpeed' | 'other'): Promise<FanState> {
    if (this.found) return this.record.widen(write).then(() => this.found ?? this.foundOrPresent());
    const found = await this.foundOrPresent();
    await this.output.check('mode', 'manual', found);
    await this.record.require(found);
    return found;
  }

  /** Makes a write, and enters the state that it leads to. `isSafeInHeat` is false if it might slow the fan. */
  async #write(isSafeInHeat: boolean, write: () => Promise<Setpoint>): Promise<Setpoint> {
    const { writeCount } = this.output;
    try {
      // Saving the record took time, in which another device may have reported heat.
      if (!isSafeInHeat) this.system.heat.refuseIfBlocked();
      const setpoint = await write();
      this.#wroteAt = performance.now();
      this.#enter(setpoint.mode === 'auto' ? 'automatic' : setpoint.mode === 'full' ? 'full' : 'fixed', setpoint);
      return setpoint;
    } catch (error) {
      const isUntouched = error instanceof Refusal && this.output.writeCount === writeCount;
      if (!isUntouched) this.loseTrack();
      else if (this.state === 'free') this.record.drop();
      throw error;
    }
  }

  /** Like `#write`, but after a failure it reads the fan, to learn whether that still has its speed. */
  async #writeOrKeep(isSafeInHeat: boolean, write: () => Promise<Setpoint>): Promise<Setpoint> {
    const { state, setpoint } = this;
    try {
      return await this.#write(isSafeInHeat, write);
    } catch (error) {
      const read = (): Promise<FanState> => this.#fan.read();
      const present =
        setpoint &&
        (await read()
          .catch(read)
          .catch(() => undefined));
      const verdict = present && this.#compare(setpoint, present);
      if (verdict === 'same') this.#enter(state, setpoint);
      else if (present && verdict === 'faster') this.#enter('unconfirmed', setpointOf(present));
      throw error;
    }
  }
}

import { Refusal } from '../../../model/setting.js';
import { messageOf } from '../../../util/errors.js';
import { FaultLog } from '../../../util/log.js';
import { Backoff } from '../../../util/time.js';
import type { Device } from '../../devices/device.js';
import type { FanHolder } from '../holder.js';
import type { FanSafety } from '../safety.js';
import type { Curve, Demand } from './curve.js';
import { StallWatch } from './stall.js';

/** With the wait for a reading to stay down, this takes a fan from any duty to any other within 30 s. */
const fallPerSecond = 5;
/** Many fans need far more to start than to keep turning. */
const kickMs = 2000;

/** Drives one fan by its curve. `steer` and `resume` run in the device's queue. */
export class CurveRunner {
  readonly #stall = new StallWatch();
  readonly #retry = new Backoff(2000, 30_000);
  readonly #fault: FaultLog;
  /** The duty without a kick, which is above the curve's while it falls. */
  #level = 0;
  #leveledAt = 0;
  #kickUntil = 0;
  #retryAt = 0;
  #rpm: number | undefined;
  /** The fan was made safe for want of readings, and no command has had it since. */
  #secured = false;
  /** Something else keeps taking the fan. */
  #yielded = false;

  constructor(
    readonly curve: Curve,
    private readonly holder: FanHolder,
    /** Refuses a fan that may not be taken, and takes those that its writes move too. */
    private readonly beforeWrite: () => Promise<void>,
    private readonly safety: FanSafety,
    private readonly device: Device,
  ) {
    this.#fault = new FaultLog(device.log);
  }

  get driving(): boolean {
    return this.holder.hold?.by === 'curve' && this.holder.fixed;
  }

  get stalled(): boolean {
    return this.#stall.stalled;
  }

  /** Takes the speed of each poll, if the fan has a tacho. */
  takeSpeed(rpm: number | undefined, now: number): void {
    this.#rpm = rpm;
    if (rpm === undefined) return;
    const { stalled } = this;
    const shouldTurn = this.driving && this.#level > 0;
    if (this.#stall.take(rpm, shouldTurn, now, this.device.identity.interval)) this.#kickUntil = now + kickMs;
    if (this.stalled && !stalled) this.device.log.warn(`${this.curve.fan} stands after a kick, and is given full duty`);
    if (stalled && !this.stalled) this.device.log.info(`${this.curve.fan} turns again`);
  }

  yieldToRival(): void {
    this.#yielded = true;
  }

  /** Ends an override. */
  async resume(): Promise<void> {
    const demand = this.curve.demand(performance.now());
    if (demand.kind === 'idle') throw new Refusal(`the curve cannot run, since ${demand.why}`);
    this.#yielded = this.#secured = false;
    this.holder.resetRetakeLimit();
    if (demand.kind !== 'waiting' && this.safety.calm) await this.#follow(demand);
    else if (this.holder.hold) await this.#secure('its curve waits for readings');
  }

  /** Brings the fan to what the curve asks for now, unless a command or a rule has it. */
  async steer(): Promise<void> {
    const { hold } = this.holder;
    if (hold?.by === 'command') this.#secured = false;
    const overridden = hold?.by === 'command' && !hold.released && !this.safety.broker.abandoned;
    const now = performance.now();
    if (overridden || this.#yielded || !this.safety.calm || this.device.asleep || now < this.#retryAt) return;
    try {
      await this.#follow(this.curve.demand(now));
    } catch (error) {
      this.#retryAt = performance.now() + this.#retry.next();
      this.#fault.report(`the curve cannot drive ${this.curve.fan} yet: ${messageOf(error)}`);
    }
  }

  async #follow(demand: Demand): Promise<void> {
    if (demand.kind === 'duty') return this.#drive(demand.duty);
    if (demand.kind === 'waiting' || this.#secured || (demand.kind === 'idle' && !this.driving)) return;
    this.#fault.report(`the curve of ${this.curve.fan} stands back, since ${demand.why}`);
    await this.#secure(demand.why);
  }

  async #secure(because: string): Promise<void> {
    if (!this.holder.hold) await this.holder.output.check('mode', 'manual', undefined);
    await this.beforeWrite();
    await this.holder.takeAndRelease(because);
    this.#secured = true;
  }

  async #drive(demanded: number): Promise<void> {
    const { holder, driving } = this;
    const [floor, top] = holder.output.range('duty');
    const wanted = this.stalled ? top : Math.min(Math.max(Math.round(demanded), Math.ceil(floor)), top);
    if (!driving) await this.#startFromPresent(floor, top);
    const now = performance.now();
    if (this.#level === 0 && wanted > 0 && driving && !this.#rpm) this.#kickUntil = now + kickMs;
    this.#approach(wanted, now);
    const duty = now < this.#kickUntil && wanted > 0 ? top : this.#level;
    if (driving && duty === holder.hold?.setpoint?.speed?.asked) return;

    await this.beforeWrite();
    const speed = { kind: 'duty', asked: duty, confirmed: duty } as const;
    await holder.change('curve', true, (found) =>
      driving ? holder.output.setSpeed('duty', duty, found) : holder.output.establish({ mode: 'manual', speed }, found),
    );
    this.#secured = false;
    this.#retry.reset();
    this.#fault.end(`the curve drives ${this.curve.fan} again`);
  }

  async #startFromPresent(floor: number, top: number): Promise<void> {
    const { output, fan, hold } = this.holder;
    await output.check('mode', 'manual', hold?.found);
    const { duty } = await fan.read();
    this.#leveledAt = performance.now();
    this.#kickUntil = this.#mayStand(duty, floor) ? this.#leveledAt + kickMs : 0;
    this.#level = Math.min(Math.round(duty ?? 0), top);
  }

  #mayStand(duty: number | null, floor: number): boolean {
    if (this.#rpm !== undefined) return this.#rpm === 0 || duty === 0;
    // Some chips show a stored duty under their own control. The speed of the same number is then the only hint.
    const paired = this.device.measured.find(({ key }) => key === `fan/${this.holder.fan.name}`);
    return duty === null || duty < Math.max(floor, 1) || paired?.value === 0;
  }

  /** Rises at once, and falls in one step a second. */
  #approach(wanted: number, now: number): void {
    const seconds = (now - this.#leveledAt) / 1000;
    if (wanted < this.#level && seconds < 0.95) return;
    this.#level = Math.max(wanted, this.#level - Math.round(fallPerSecond * Math.min(seconds, 2)));
    this.#leveledAt = now;
  }
}

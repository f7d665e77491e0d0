import type { Fan, FanState } from '../../drivers/driver.js';
import { Refusal } from '../../model/setting.js';
import { messageOf } from '../../util/errors.js';
import { FaultLog, type Log } from '../../util/log.js';
import type { SavedFan } from './saved-fan.js';
import type { FanOutput } from './output.js';
import type { FanSafety } from './safety.js';
import { compare, describeState, type Setpoint } from './setpoint.js';

/** A fan that has stayed as it was set for this long is retaken again, as after the next resume. */
const forgivenAfterMs = 600_000;

export type SpeedSource = 'command' | 'config' | 'curve';

interface Hold {
  found: FanState;
  /** `earlier`: a past connection or run took the fan and could not give it back. */
  by: SpeedSource | 'earlier';
  /** What is in force. Undefined while that is not known, as after a write that failed half way. */
  setpoint: Setpoint | undefined;
  /** A rule has handed it to automatic control or full speed. */
  released?: boolean;
  /** Another fan's writes move it. */
  follows?: boolean;
}

const isFixed = (setpoint: Setpoint | undefined): boolean => setpoint?.speed !== undefined;

/**
 * The rules for holding one fan. To release it is to hand it to automatic control or full speed, and to give it back is
 * to put back what was found. Its methods run in the device's queue.
 */
export class FanHolder {
  readonly fan: Fan;
  readonly #fault: FaultLog;
  #hold: Hold | undefined;
  /** A record from before has yet to be compared with the chip. */
  #recordUnverified = false;
  #wroteAt = -Infinity;
  #retakenAt = -Infinity;

  constructor(
    readonly output: FanOutput,
    private readonly saved: SavedFan,
    private readonly safety: FanSafety,
    private readonly log: Log,
  ) {
    this.fan = output.fan;
    this.#fault = new FaultLog(log);
    const found = saved.record;
    if (found) this.#hold = { found, by: 'earlier', setpoint: undefined };
    this.#recordUnverified = found !== undefined;
  }

  get hold(): Readonly<Hold> | undefined {
    return this.#hold;
  }

  /** It runs at a duty or target of the bridge's. */
  get fixed(): boolean {
    return isFixed(this.#hold?.setpoint);
  }

  /** How the fan was found, or is now if it is not held. */
  async found(): Promise<FanState> {
    if (this.#recordUnverified) await this.#verifyRecord();
    return this.#hold?.found ?? this.saved.justGivenBack ?? this.fan.read();
  }

  /** Saves how the fan was found, and then lets `write` change it. `novel`: to a speed that is not on record. */
  async change(by: SpeedSource, novel: boolean, write: (found: FanState) => Promise<Setpoint>): Promise<Setpoint> {
    if (this.#recordUnverified) await this.#verifyRecord();
    const [before, sent] = [this.#hold, this.output.sent];
    const hold = await this.#take(by, novel);
    if (by !== 'curve') this.resetRetakeLimit();
    if (by !== 'curve' && this.fan.returnsInSteps) await this.saved.beginReturn();
    try {
      return this.#inForce(hold, await write(hold.found));
    } catch (error) {
      // Nothing was written, so nothing needs making safe.
      if (error instanceof Refusal && this.output.sent === sent) this.#hold = before;
      if (!this.#hold) this.saved.forget();
      throw error;
    }
  }

  /** Holds the fan without a write, because a write to another fan is about to move it. */
  async follow(by: SpeedSource): Promise<void> {
    (await this.#take(by, true)).follows = true;
  }

  /** Releases the fan, even if it was not held. It is then the curve's, so the end of an override does not slow it. */
  async takeAndRelease(because: string): Promise<void> {
    const found = await this.found();
    if (!this.#hold && (await this.#isSafeAsFound(found))) return;
    const hold = this.#hold ?? (await this.#take('curve', true));
    hold.by = 'curve';
    await this.#release(hold, because);
  }

  /**
   * Gives the fan back if there is a reason to, and releases one that may be slow and can be held no longer.
   * What fails is tried again at the next call.
   */
  async enforceSafety(because: string | undefined): Promise<void> {
    if (this.#recordUnverified) await this.#verifyRecord().catch((error) => this.#report('read', error));
    const hold = this.#hold;
    if (!hold) return;
    const isLeftOver = hold.by === 'earlier';
    const due = isLeftOver ? 'it was still held from before' : because;
    const givesBack = due !== undefined && (await this.#mayGiveBack(hold));
    if (givesBack && (await this.#giveBack(hold, due))) return;

    const { danger } = this.safety.heat;
    // A fan from before stays as it is until it is known to be the bridge's, and the temperatures are in.
    if (isLeftOver && !danger && (this.#recordUnverified || !(givesBack || because))) return;
    const { setpoint, follows } = hold;
    const reason = danger ?? due ?? (setpoint || follows ? undefined : 'a write to it failed');
    if (reason && (!setpoint || isFixed(setpoint))) await this.#release(hold, reason);
  }

  /** Narrows the record to the speeds written. A curve's speeds change too often for that. */
  async record(): Promise<void> {
    const hold = this.#hold;
    const isOurs = hold?.by === 'command' || hold?.by === 'config';
    if (isOurs && hold.setpoint && !this.#lagging && !this.fan.dutyTolerance) await this.saved.narrow();
  }

  /** Checks that the fan is still as it was set. Returns false if it has been lost to someone else. */
  async inspect(): Promise<boolean> {
    const hold = this.#hold;
    const setpoint = hold?.setpoint;
    // One damaged reply must not pass for a rival.
    const present = setpoint && (await this.#strayed(setpoint)) && (await this.#strayed(setpoint));
    if (!hold || !setpoint || !present) return true;
    const change = `${this.fan.name} was changed behind the bridge, and is ${describeState(present)}`;
    const { danger } = this.safety.heat;
    if (danger) {
      if (present.mode !== 'auto') await this.#release(hold, danger);
    } else if (hold.released) {
      await this.#keepReleased(hold, present, change);
    } else if (this.fan.governed || this.#mayRetake()) {
      await this.#retake(hold, setpoint, change);
    } else {
      await this.#yield(hold, present, change);
      return false;
    }
    return true;
  }

  /** A sleeping device forgets its fan, and that is no rival's doing. */
  resetRetakeLimit(): void {
    this.#retakenAt = -Infinity;
  }

  async keepAlive(): Promise<void> {
    if (this.fixed) await this.fan.keepAlive?.().catch((error) => this.#report('refresh', error));
  }

  get #lagging(): boolean {
    return performance.now() < this.#wroteAt + (this.fan.lagMs ?? 0);
  }

  async #take(by: SpeedSource, novel: boolean): Promise<Hold> {
    const found = await this.found();
    if (novel || !this.#hold) await this.saved.open(found);
    // The save took time, in which another device may have reported.
    const { danger } = this.safety.heat;
    if (danger && !this.#hold) this.saved.forget();
    if (danger) throw new Refusal(`fan commands are refused while ${danger}`);
    return (this.#hold = { found, by, setpoint: undefined });
  }

  #inForce(hold: Hold, setpoint: Setpoint): Setpoint {
    this.#wroteAt = performance.now();
    this.saved.endReturn();
    if (hold.by !== 'curve') this.saved.note(setpoint);
    return (hold.setpoint = setpoint);
  }

  async #verifyRecord(): Promise<void> {
    const present = await this.fan.read();
    this.#recordUnverified = false;
    if (this.saved.appliesTo(present)) return;
    this.log.info(`${this.fan.name} is no longer as the bridge left it, so its record is dropped`);
    this.#drop();
  }

  /** The fan's state, if it can be read and is not the setpoint. A governor may always raise a fan. */
  async #strayed(setpoint: Setpoint): Promise<FanState | undefined> {
    const present = await this.fan.read().catch(() => undefined);
    const verdict = present ? compare(setpoint, present, this.#lagging, this.fan.dutyTolerance) : 'same';
    return verdict === 'same' || (verdict === 'faster' && this.fan.governed) ? undefined : present;
  }

  #mayRetake(): boolean {
    if (performance.now() < this.#retakenAt + forgivenAfterMs) return false;
    this.#retakenAt = performance.now();
    return true;
  }

  async #retake(hold: Hold, setpoint: Setpoint, change: string): Promise<void> {
    this.#fault.report(this.fan.governed ? `${this.fan.name} is raised whenever the kernel slows it` : change);
    hold.setpoint = undefined;
    try {
      this.#inForce(hold, await this.output.establish(setpoint, hold.found));
      if (!this.fan.governed) this.#fault.end(`${this.fan.name} is set again`);
    } catch (error) {
      await this.#release(hold, `it cannot be set again: ${messageOf(error)}`);
    }
  }

  /** A released fan that has changed is released once more, unless it now follows a temperature. */
  async #keepReleased(hold: Hold, present: FanState, change: string): Promise<void> {
    if (present.mode === 'auto' || this.fan.governed) this.#drop();
    else if (this.#mayRetake()) await this.#release(hold, 'it was slowed behind the bridge');
    else this.#drop(`${change} again; it is left to whatever sets it`);
  }

  /** Stops fighting for the fan. Firmware that insists on automatic control keeps it. */
  async #yield(hold: Hold, present: FanState, change: string): Promise<void> {
    const advice = `${change} again, so it is released; look for firmware or another program that controls it`;
    if (present.mode === 'auto' && hold.found.mode !== 'auto') this.#drop(advice);
    else await this.#release(hold, undefined, advice);
  }

  async #isSafeAsFound(found: FanState): Promise<boolean> {
    return found.mode === 'auto' && ((await this.fan.isSafeAsFound?.(found).catch(() => false)) ?? true);
  }

  /** What was found may be too slow for what is hot, or is not yet known to be cool. It then waits on disk. */
  async #mayGiveBack({ found, setpoint }: Hold): Promise<boolean> {
    const { calm, heat } = this.safety;
    if (this.#recordUnverified) return false;
    if (calm) return true;
    // In danger the release comes first, since it falls back on full speed.
    return (!heat.danger || setpoint?.mode === 'auto') && this.#isSafeAsFound(found);
  }

  async #giveBack(hold: Hold, because: string): Promise<boolean> {
    // Once released, a fan that has changed is someone else's.
    const isTaken = hold.released && hold.setpoint?.mode === 'full' && (await this.#strayed(hold.setpoint));
    if (this.fan.returnsInSteps) await this.saved.beginReturn();
    try {
      if (!isTaken) await this.fan.restore(hold.found);
    } catch (error) {
      hold.setpoint = undefined;
      this.#report('restore', error);
      return false;
    }
    this.#drop();
    if (isTaken) return true;
    // A chip that lags still shows the bridge's speed, which must not pass for the one that was found.
    if (this.fan.lagMs && hold.found.mode !== 'auto') this.saved.noteGivenBack(hold.found, this.fan.lagMs);
    const how = this.fan.whyNotRestorable?.(hold.found) ? 'left at full speed' : 'given back';
    this.log.info(`${this.fan.name} is ${how}, because ${because}`);
    return true;
  }

  async #release(hold: Hold, because: string | undefined, message?: string): Promise<void> {
    Object.assign(hold, { setpoint: undefined, released: true, follows: false });
    if (this.fan.returnsInSteps) await this.saved.beginReturn();
    try {
      await this.fan.release(hold.found);
    } catch (error) {
      this.saved.allowAnySpeed();
      return this.#report('release', error);
    }
    const present = await this.fan.read().catch(() => undefined);
    if (present) this.output.show(present);
    else this.saved.allowAnySpeed();
    const mode = (present ?? hold.found).mode === 'auto' ? 'auto' : 'full';
    this.#inForce(hold, { mode });
    const place = !present ? 'its safe state' : mode === 'auto' ? 'automatic control' : 'full speed';
    this.#fault.report(message ?? `${this.fan.name} is handed to ${place}, because ${because}`);
  }

  #drop(warning?: string): void {
    this.#hold = undefined;
    this.saved.forget();
    if (warning) this.log.warn(warning);
  }

  #report(what: string, error: unknown): void {
    this.#fault.report(`cannot ${what} ${this.fan.name} yet: ${messageOf(error)}`);
  }
}

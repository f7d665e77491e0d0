import type { Fan, FanMode, FanState, Session } from '../../drivers/driver.js';
import type { Value } from '../../model/channel.js';
import { Refusal, type Setting, type SettingValue } from '../../model/setting.js';
import type { Device } from '../devices/device.js';
import { configKeyOf, minDutyOf } from './exposed-settings.js';
import { fixedSpeed, type Setpoint, type SpeedKind } from './setpoint.js';

/** The three settings that a fan can have. */
export type FanPart = SpeedKind | 'mode';

/** Writes one fan's mode and speed through its session, keeps it above its floor, and returns what is then in force. */
export class FanOutput {
  /** How many writes the device has confirmed. */
  writeCount = 0;

  /** `fans` are all those that a write to `fan` moves, which on most chips is only that one. */
  constructor(
    readonly fan: Fan,
    readonly fans: readonly Fan[],
    private readonly session: Session,
    private readonly device: Device,
  ) {}

  /** The mode in which a speed takes effect. */
  modeFor(kind: SpeedKind): 'manual' | 'rpm' {
    const control = this.#setting('mode')?.control;
    return kind === 'target' && control?.type === 'choice' && control.choices.includes('rpm') ? 'rpm' : 'manual';
  }

  /** The lowest and highest speed that may be written, and whether a curve may also write 0. */
  range(kind: SpeedKind): { floor: number; top: number; mayStop: boolean } {
    const control = this.#setting(kind)?.control;
    if (control?.type !== 'number') throw new Error(`the fan's ${kind} cannot be set, so it has no floor`);
    const { options } = this.device.identity;
    const floors = kind === 'duty' ? this.fans.map((fan) => minDutyOf(fan, options)) : [options.min_rpm];
    const floor = Math.min(Math.max(control.min, ...floors), control.max);
    const mayStop = control.min === 0 && this.fans.every((fan) => options.fans.get(configKeyOf(fan))?.may_stop);
    return { floor, top: control.max, mayStop };
  }

  /** Throws a `Refusal` if the device's present state forbids this write. Writes nothing. */
  async check(part: FanPart, value: SettingValue, found: FanState | undefined): Promise<void> {
    // For a fan without modes, the bridge provides them by writing its duty.
    if (part === 'mode' && !this.fan.settings.mode) return this.check('duty', this.range('duty').top, found);
    const setting = this.#setting(part);
    if (setting) await this.session.check?.(setting, value, found);
  }

  async setMode(mode: FanMode, found: FanState): Promise<Setpoint> {
    if (this.fan.settings.mode) await this.#write('mode', mode, found);
    else if (mode === 'full') await this.#write('duty', this.range('duty').top, found);
    if (mode === 'auto' || mode === 'full') return { mode };
    // A fan that enters a fixed mode keeps whatever speed it had, which may be 0.
    const kind = mode === 'rpm' ? 'target' : 'duty';
    const { floor, top } = this.range(kind);
    const present = (await this.fan.read())[kind];
    if (present === null || present < floor) return this.setSpeed(kind, floor, found);
    // A chip that lags may still show the speed of the mode that it has left, so that speed is written.
    if (this.fan.lagMs) return this.setSpeed(kind, Math.min(present, top), found);
    this.#publish(kind, present);
    return fixedSpeed(mode, kind, present);
  }

  async setSpeed(kind: SpeedKind, asked: number, found: FanState): Promise<Setpoint> {
    const confirmed = await this.#write(kind, asked, found);
    if (typeof confirmed !== 'number') throw new Error(`the fan does not report its ${kind}`);
    return fixedSpeed(this.modeFor(kind), kind, asked, confirmed);
  }

  /** Writes a whole setpoint. The mode is left out if the fan is known to be in it: that is `presentMode`. */
  async apply({ mode, speed }: Setpoint, found: FanState, presentMode: FanMode | undefined): Promise<Setpoint> {
    if (!speed) return this.setMode(mode, found);
    if (this.fan.settings.mode && presentMode !== mode) await this.#write('mode', mode, found);
    return this.setSpeed(speed.kind, speed.asked, found);
  }

  /** Reads the fan, and publishes its mode and duty. For changes that were not made by writing a setting. */
  async readAndPublish(): Promise<FanState> {
    const present = await this.fan.read();
    for (const part of ['mode', 'duty'] as const) this.#publish(part, present[part]);
    return present;
  }

  #publish(part: FanPart, value: Value): void {
    for (const { settings } of this.fans) this.device.confirmSetting(settings[part] ?? '', value);
  }

  #setting(part: FanPart): Setting | undefined {
    return this.session.description.settings.find(({ name }) => name === this.fan.settings[part]);
  }

  async #write(part: FanPart, value: SettingValue, found: FanState): Promise<Value> {
    const setting = this.#setting(part);
    if (!setting || !this.session.write) throw new Refusal(`the fan's ${part} cannot be set`);
    const confirmed = await this.session.write(setting, value, found);
    this.writeCount++;
    this.#publish(part, confirmed);
    return confirmed;
  }
}

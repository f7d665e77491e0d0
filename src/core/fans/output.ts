import type { Fan, FanMode, FanState, Session } from '../../drivers/driver.js';
import type { Value } from '../../model/channel.js';
import { Refusal, type Setting, type SettingValue } from '../../model/setting.js';
import type { Device } from '../devices/device.js';
import type { Setpoint, Speed } from './setpoint.js';

/** Writes one fan's mode and speed, keeps it above its floor, and returns what is then in force. */
export class FanOutput {
  /** How many writes the device has confirmed. */
  sent = 0;

  constructor(
    readonly fan: Fan,
    private readonly session: Session,
    private readonly device: Device,
  ) {}

  /** The mode in which a speed acts. */
  modeFor(speed: Speed): 'manual' | 'rpm' {
    const control = this.#setting('mode')?.control;
    return speed === 'target' && control?.type === 'choice' && control.choices.includes('rpm') ? 'rpm' : 'manual';
  }

  /** The lowest and highest speed that may be written. */
  range(speed: Speed): [floor: number, top: number] {
    const control = this.#setting(speed)?.control;
    if (control?.type !== 'number') throw new Error(`the fan's ${speed} cannot be set, so it has no floor`);
    const { min_duty, min_rpm } = this.device.identity.options;
    return [Math.min(Math.max(control.min, speed === 'duty' ? min_duty : min_rpm), control.max), control.max];
  }

  /** Throws a `Refusal` if the device's present state forbids this. Writes nothing. */
  async check(part: Speed | 'mode', value: SettingValue, found: FanState | undefined): Promise<void> {
    // A fan with no modes of its own is given them by way of its duty.
    if (part === 'mode' && !this.fan.settings.mode) return this.check('duty', this.range('duty')[1], found);
    const setting = this.#setting(part);
    if (setting) await this.session.check?.(setting, value, found);
  }

  async setMode(mode: FanMode, found: FanState): Promise<Setpoint> {
    if (this.fan.settings.mode) await this.#send('mode', mode, found);
    else if (mode === 'full') await this.#send('duty', this.range('duty')[1], found);
    if (mode === 'auto' || mode === 'full') return { mode };
    // A fan that enters a fixed mode keeps whatever speed it had, which may be none.
    const kind = mode === 'rpm' ? 'target' : 'duty';
    const [floor] = this.range(kind);
    const present = (await this.fan.read())[kind];
    if (present === null || present < floor) return this.setSpeed(kind, floor, found);
    // What such a chip shows now may be the speed of the mode that it has left.
    if (this.fan.lagMs) return this.setSpeed(kind, Math.min(present, this.range(kind)[1]), found);
    this.device.confirmSetting(this.fan.settings[kind] ?? '', present);
    return { mode, speed: { kind, asked: present, confirmed: present } };
  }

  async setSpeed(kind: Speed, asked: number, found: FanState): Promise<Setpoint> {
    const confirmed = await this.#send(kind, asked, found);
    if (typeof confirmed !== 'number') throw new Error(`the fan does not tell its ${kind}`);
    return { mode: this.modeFor(kind), speed: { kind, asked, confirmed } };
  }

  /** Writes mode and speed, whatever the fan is doing. */
  async establish({ mode, speed }: Setpoint, found: FanState): Promise<Setpoint> {
    if (!speed) return this.setMode(mode, found);
    if (this.fan.settings.mode) await this.#send('mode', mode, found);
    return this.setSpeed(speed.kind, speed.asked, found);
  }

  /** Publishes a state that no setting's write has brought. */
  show(state: FanState): void {
    for (const part of ['mode', 'duty'] as const)
      this.device.confirmSetting(this.fan.settings[part] ?? '', state[part]);
  }

  #setting(part: Speed | 'mode'): Setting | undefined {
    return this.session.description.settings.find(({ name }) => name === this.fan.settings[part]);
  }

  async #send(part: Speed | 'mode', value: SettingValue, found: FanState): Promise<Value> {
    const setting = this.#setting(part);
    if (!setting || !this.session.write) throw new Refusal(`the fan's ${part} cannot be set`);
    const confirmed = await this.session.write(setting, value, found);
    this.sent++;
    this.device.confirmSetting(setting.name, confirmed);
    return confirmed;
  }
}

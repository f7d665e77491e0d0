import type { FanMode } from '../../drivers/driver.js';
import type { Value } from '../../model/channel.js';
import { Refusal, type SettingValue } from '../../model/setting.js';
import type { Device } from '../devices/device.js';
import type { ExposedSetting } from '../devices/live-channels.js';
import type { DeviceFans } from './device-fans.js';
import type { SpeedSource } from './holder.js';
import { needsLeaveAt } from './exposed-settings.js';
import type { FanSafety } from './safety.js';
import type { Speed } from './setpoint.js';

/** A value in range, in the device's own numbers, for a fan's setting. */
interface FanWrite {
  exposed: ExposedSetting;
  value: SettingValue;
}

function partOf({ fan, setting }: ExposedSetting): Speed | 'mode' {
  return setting.name === fan?.settings.mode ? 'mode' : setting.name === fan?.settings.duty ? 'duty' : 'target';
}

export const setsMode = ({ exposed }: FanWrite): boolean => exposed.fan !== undefined && partOf(exposed) === 'mode';

/** What commands and the config's `settings` may do to a fan. Its methods run in the device's queue. */
export class FanCommands {
  constructor(
    private readonly device: Device,
    private readonly fans: DeviceFans,
    private readonly safety: FanSafety,
  ) {}

  /** Throws a `Refusal` if one of a command's writes may not be made now. Writes nothing. */
  async check({ exposed, value }: FanWrite, all: readonly FanWrite[]): Promise<void> {
    const { holder, runner } = this.fans.controlOf(exposed);
    const { fan, output } = holder;
    const part = partOf(exposed);
    this.safety.heat.review(performance.now());
    const { danger } = this.safety.heat;
    if (danger) throw new Refusal(`fan commands are refused while ${danger}`);
    if (this.device.asleep) throw new Refusal('the device is asleep, and is not woken for this');
    const found = await holder.found();
    const whyNotRestorable = needsLeaveAt(fan, fan.whyNotRestorable?.(found), this.device.identity.options);
    if (whyNotRestorable) throw new Refusal(whyNotRestorable);

    const modeSetting = exposed.fan?.settings.mode;
    if (modeSetting && part !== 'mode') {
      const planned = all.find((other) => other.exposed.fan === exposed.fan && setsMode(other))?.value;
      const mode = planned ?? (runner?.driving ? 'curve' : fan.settings.mode ? (await fan.read()).mode : 'manual');
      const needed = output.modeFor(part);
      // In another mode a chip would ignore the speed, or leave automatic control, which nobody asked for.
      if (mode !== needed) {
        const present = String(mode ?? 'in a mode that is not known');
        throw new Refusal(`${modeSetting} is ${present}; set it to ${needed} first, or in the same command`);
      }
    }
    await output.check(part, value === 'curve' ? 'manual' : value, found);
  }

  /** Returns the value as the device confirmed it. */
  async write({ exposed, value }: FanWrite, origin: SpeedSource): Promise<Value> {
    const { holder, runner, saved } = this.fans.controlOf(exposed);
    const part = partOf(exposed);
    if (origin === 'command') this.safety.broker.heardCommand();
    if (value === 'curve') return runner?.resume().then(() => value) ?? null;

    await this.fans.takeTied(holder, origin);
    if (part !== 'mode') {
      const novel = !saved.knows(part, Number(value));
      const { speed } = await holder.change(origin, novel, (found) =>
        holder.output.setSpeed(part, Number(value), found),
      );
      return speed?.confirmed ?? null;
    }
    // Entering a fixed mode gives the fan a speed that cannot be known beforehand.
    const novel = (value === 'manual' || value === 'rpm') && holder.hold?.setpoint?.mode !== value;
    return (await holder.change(origin, novel, (found) => holder.output.setMode(value as FanMode, found))).mode;
  }
}

import type { Value } from '../../model/channel.js';
import { type Device, type DeviceObserver, type PollListener } from '../devices/device.js';
import type { DeviceFans } from './device-fans.js';
import { shownValue, type ExposedSetting, type LiveChannel } from '../devices/live-channels.js';

/** The name of the channel that shows a fan's duty or target only while it is fixed. */
export const fixedName = (setting: string): string => `${setting}_fixed`;

export const isFixedSpeed = ({ channel, exposed }: LiveChannel): boolean => channel.kind === 'setting' && !exposed;

/** For a fan's duty or target: the fan's mode setting, and the choice of it under which that speed counts. */
export function modeFor(
  { exposedSettings }: Device,
  { fan, setting }: ExposedSetting,
): { exposed: ExposedSetting; choice: string } | undefined {
  const exposed = exposedSettings.get(fan?.settings.mode ?? '');
  const control = exposed?.setting.control;
  if (!exposed || control?.type !== 'choice' || exposed.setting === setting) return undefined;
  return {
    exposed,
    choice: setting.name === fan?.settings.target && control.choices.includes('rpm') ? 'rpm' : 'manual',
  };
}

/**
 * Under automatic control a fan's duty setting follows the fan, and a slider that showed it would log every step as if
 * someone had moved it. So each allowed speed gets a second channel, which is `None` unless the speed is fixed.
 */
export class FixedSpeeds implements DeviceObserver {
  #sliders: { fixed: LiveChannel; value: () => Value }[] = [];

  constructor(private readonly fans: DeviceFans) {}

  attach(device: Device, add: Parameters<DeviceObserver['attach']>[1]): PollListener | undefined {
    this.#sliders = device.measured.flatMap((speed) => {
      const { exposed, channel } = speed;
      if (!exposed?.allowed || !exposed.fan || exposed.setting.control.type !== 'number') return [];
      const { name, label, of = speed.key } = channel;
      const fixed = add({ kind: 'setting', name: fixedName(name), label, of, visibility: 'hidden' });
      return fixed ? { fixed, value: this.#source(device, speed, exposed) } : [];
    });
    return this.#sliders.length > 0 ? { update: this.show, confirmed: this.show } : undefined;
  }

  /** Brings the values up to date. */
  readonly show = (): void => {
    for (const { fixed, value } of this.#sliders) fixed.value = value();
  };

  #source(device: Device, speed: LiveChannel, exposed: ExposedSetting): () => Value {
    const mode = modeFor(device, exposed);
    const modePoint = mode && device.measured.find((live) => live.exposed === mode.exposed);
    if (modePoint) return () => (modePoint.value === mode.choice ? speed.value : null);
    // With no mode to go by, only the bridge's own speed is fixed. A governor may raise the fan above it.
    const { holder } = this.fans.controlOf(exposed);
    const kind = exposed.setting.name === exposed.fan?.settings.target ? 'target' : 'duty';
    return () => {
      const held = holder.hold?.setpoint?.speed;
      return held?.kind === kind && device.online && !device.asleep ? shownValue(speed, held.confirmed) : null;
    };
  }
}

import type { Value } from '../../model/channel.js';
import type { AddChannel, Device, DeviceObserver, PollListener } from '../devices/device.js';
import { shownValue, type ExposedSetting, type LiveChannel } from '../devices/live-channels.js';
import type { Setpoint } from './setpoint.js';

/** The name of the channel that shows a fan's duty or target only while it is fixed. */
export const fixedName = (setting: string): string => `${setting}_fixed`;

export const isFixedSpeed = ({ channel, exposed }: LiveChannel): boolean => channel.kind === 'setting' && !exposed;

/** For a fan's duty or target: the fan's mode setting, and the mode in which that speed takes effect. */
export function modeFor(
  { exposedSettings }: Device,
  { fan, setting }: ExposedSetting,
): { exposed: ExposedSetting; choice: string } | undefined {
  const exposed = exposedSettings.get(fan?.settings.mode ?? '');
  const control = exposed?.setting.control;
  if (!exposed || control?.type !== 'choice' || exposed.setting === setting) return undefined;
  const isRpm = setting.name === fan?.settings.target && control.choices.includes('rpm');
  return { exposed, choice: isRpm ? 'rpm' : 'manual' };
}

/**
 * Under automatic control a fan's duty setting follows the fan, and a slider that showed it would log every step as if
 * someone had moved it. So each allowed speed gets a second channel, which is `None` unless the speed is fixed.
 */
export class FixedSpeedChannels implements DeviceObserver {
  #channels: { fixed: LiveChannel; read: () => Value }[] = [];

  /** `setpointOf` tells what the bridge has set the fan of a setting to. */
  constructor(private readonly setpointOf: (exposed: ExposedSetting) => Setpoint | undefined) {}

  attach(device: Device, add: AddChannel): PollListener | undefined {
    this.#channels = device.measured.flatMap((speed) => {
      const { exposed, channel } = speed;
      if (!exposed?.allowed || !exposed.fan || exposed.setting.control.type !== 'number') return [];
      const { name, label, of = speed.key } = channel;
      const fixed = add({ kind: 'setting', name: fixedName(name), label, of, visibility: 'hidden' });
      return fixed ? { fixed, read: this.#readerOf(device, speed, exposed) } : [];
    });
    return this.#channels.length > 0 ? { update: this.refresh, confirmed: this.refresh } : undefined;
  }

  readonly refresh = (): void => {
    for (const { fixed, read } of this.#channels) fixed.value = read();
  };

  #readerOf(device: Device, speed: LiveChannel, exposed: ExposedSetting): () => Value {
    const mode = modeFor(device, exposed);
    const modeChannel = mode && device.measured.find((live) => live.exposed === mode.exposed);
    if (modeChannel) return () => (modeChannel.value === mode.choice ? speed.value : null);
    // Without a mode, only a speed that the bridge has set counts as fixed. A governor may raise the fan above it.
    const kind = exposed.setting.name === exposed.fan?.settings.target ? 'target' : 'duty';
    return () => {
      const held = this.setpointOf(exposed)?.speed;
      return held?.kind === kind && device.online && !device.asleep ? shownValue(speed, held.confirmed) : null;
    };
  }
}

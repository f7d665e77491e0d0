import type { Config } from '../../../config/schema.js';
import type { Device } from '../../../core/devices/device.js';
import type { LiveChannel } from '../../../core/devices/live-channels.js';
import type { Kind, Value } from '../../../model/channel.js';

/** A change is not published if it is less than `absolute`, or than `relative` times the value last sent. */
export interface Deadband {
  absolute: number;
  relative?: number;
}

/** The deadbands of `deadbands: auto`. Each is wider than the jitter of such a sensor on an idle machine. */
const autoDeadbands: Partial<Record<Kind, Deadband>> = {
  temperature: { absolute: 3 },
  voltage: { absolute: 0.1, relative: 0.01 },
  current: { absolute: 0.2, relative: 0.05 },
  power: { absolute: 5, relative: 0.05 },
  fan: { absolute: 50 },
  duty: { absolute: 3 },
  frequency: { absolute: 100 },
  mains_frequency: { absolute: 0.2 },
  humidity: { absolute: 2 },
  load: { absolute: 3 },
  flow: { absolute: 2, relative: 0.02 },
  duration: { absolute: 60 },
};

/** The deadband of a reading that has none of its own. */
export const deadbandOfKind = (kind: Kind, { deadbands }: Config): Deadband =>
  (deadbands === 'auto' && autoDeadbands[kind]) || { absolute: 0 };

export function deadbandOf(
  { key, channel, deadband }: LiveChannel,
  { exposedSettings }: Device,
  config: Config,
): Deadband {
  if (deadband !== undefined) return { absolute: deadband };
  // A duty that users can set has no deadband, so that they see every change that they make.
  const isSettableDuty =
    channel.kind === 'duty' &&
    [...exposedSettings.values()].some(({ allowed, setting }) => allowed && setting.of === key);
  return isSettableDuty ? { absolute: 0 } : deadbandOfKind(channel.kind, config);
}

export function withinDeadband(value: Value, sent: Value, { absolute, relative = 0 }: Deadband): boolean {
  if (typeof value !== 'number' || typeof sent !== 'number') return false;
  // The margin keeps 12.1 - 12.0 from falling short of 0.1.
  return Math.abs(value - sent) < Math.max(absolute, relative * Math.abs(sent)) - 1e-9;
}

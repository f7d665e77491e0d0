import type { Config } from '../../../config/schema.js';
import type { Device } from '../../../core/devices/device.js';
import type { LiveChannel } from '../../../core/devices/live-channels.js';
import type { Kind, Value } from '../../../model/channel.js';

/** A change is noise if it is less than `least`, or than this share of the value that was sent. */
export interface Deadband {
  least: number;
  share?: number;
}

/** Each is wider than what an idle machine's sensors of that kind jitter by. */
const automatic: Partial<Record<Kind, Deadband>> = {
  temperature: { least: 3 },
  voltage: { least: 0.1, share: 0.01 },
  current: { least: 0.2, share: 0.05 },
  power: { least: 5, share: 0.05 },
  fan: { least: 50 },
  duty: { least: 3 },
  frequency: { least: 100 },
  mains_frequency: { least: 0.2 },
  humidity: { least: 2 },
  load: { least: 3 },
  flow: { least: 2, share: 0.02 },
  duration: { least: 60 },
};

const none: Deadband = { least: 0 };

export function deadbandOf(
  { key, channel, deadband }: LiveChannel,
  { exposedSettings }: Device,
  { deadbands }: Config,
): Deadband {
  if (deadband !== undefined) return { least: deadband };
  // Whoever sets a fan must see it follow.
  const isCommanded =
    channel.kind === 'duty' && [...exposedSettings.values()].some((o) => o.allowed && o.setting.of === key);
  return (deadbands === 'auto' && !isCommanded && automatic[channel.kind]) || none;
}

export function withinDeadband(value: Value, sent: Value, { least, share = 0 }: Deadband): boolean {
  if (typeof value !== 'number' || typeof sent !== 'number') return false;
  // The margin keeps 12.1 - 12.0 from falling short of 0.1.
  return Math.abs(value - sent) < Math.max(least, share * Math.abs(sent)) - 1e-9;
}

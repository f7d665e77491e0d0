import type { Device } from '../../core/devices/device.js';
import type { LiveChannel } from '../../core/devices/live-channels.js';
import { heatLimitOf } from '../../core/fans/heat.js';
import { isAlarming } from '../../core/observers/any-alarm.js';

/** How much a channel stands out. A `problem` is behind one of the summary's problems, and `near` is only worth a look. */
export type Level = 'problem' | 'near';

const nearCelsius = 5;
/** A current or a power is near its critical limit from this part of it. */
const nearLoad = 0.9;

/** Whether a reading is outside its limits, or close to the one at which it does harm. */
function isNearLimit(device: Device, live: LiveChannel): boolean {
  const { key, channel, value } = live;
  if (typeof value !== 'number' || channel.ignored || device.inputs.whyUnused(key)) return false;
  if (value === 0 && channel.mayStandStill) return false;
  const { lcrit = -Infinity, min = -Infinity, max = Infinity, crit = Infinity } = channel.limits ?? {};
  // A fan's `max` is its top speed.
  if (value < Math.max(lcrit, min) || (value > Math.min(max, crit) && channel.kind !== 'fan')) return true;
  if (channel.kind === 'temperature') return value >= (heatLimitOf(device, live) ?? Infinity) - nearCelsius;
  return (channel.kind === 'current' || channel.kind === 'power') && value >= nearLoad * crit;
}

/** Fans that run at full speed for heat are doing their job. */
function fanControlLevel({ fanStatus }: Device): Level | undefined {
  if (fanStatus?.curves.some(({ off }) => off?.isFault)) return 'problem';
  return fanStatus?.blockedBy === undefined ? undefined : 'near';
}

/** `raised` holds `<device>/<kind>/<channel>` for each channel that has raised an alert. */
export function levelOf(device: Device, live: LiveChannel, raised: ReadonlySet<string>): Level | undefined {
  if (isAlarming(live) || raised.has(`${device.id}/${live.key}`)) return 'problem';
  if (live.key === 'text/fan_control') return fanControlLevel(device);
  return isNearLimit(device, live) ? 'near' : undefined;
}

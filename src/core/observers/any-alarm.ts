import { roundTo } from '../../model/channel.js';
import { resourceLimits } from '../../model/resource-limits.js';
import type { DeviceObserver } from '../devices/device.js';
import type { LiveChannel } from '../devices/live-channels.js';

export const causesKey = 'text/alarm_causes';
/** The format of `text/alarm_causes`: what separates two causes, and what it says when there is none. */
export const causes = { separator: '; ', none: 'OK' };

export function criticalLimit({ channel }: LiveChannel): number | undefined {
  const isMeasured = channel.kind === 'temperature' && !channel.unconnected;
  return isMeasured ? (channel.limits?.crit ?? channel.limits?.emergency) : undefined;
}

/** Whether an alarm or alert is on, or a temperature is at its critical limit. An `ignored` channel never counts. */
export function isAlarming(live: LiveChannel): boolean {
  const { channel, value } = live;
  if (channel.ignored) return false;
  if (typeof value !== 'number') return value === true && (channel.kind === 'alarm' || channel.kind === 'alert');
  const limit = criticalLimit(live);
  return limit !== undefined && roundTo(value) >= limit;
}

function causeOf({ channel }: LiveChannel, siblings: readonly LiveChannel[]): string {
  const explanation = siblings.find(({ key }) => key === channel.explainedBy)?.value;
  if (typeof explanation === 'string') return explanation;
  return channel.kind === 'alarm' ? channel.label : `${channel.label} is critical`;
}

/** Adds `alarm/any` and its causes. It is `None` while no alarm can be read, or while one that was on cannot. */
export const anyAlarm: DeviceObserver = {
  attach(device, add) {
    const all = device.liveChannels.filter(
      (live) => live.channel.kind === 'alarm' || criticalLimit(live) !== undefined || live.channel.hasFactoryCritical,
    );
    const any = all.length > 0 ? add({ kind: 'alarm', name: 'any', label: 'Alarm' }) : undefined;
    if (!any) return undefined;
    const named = add({
      kind: 'text',
      name: 'alarm_causes',
      label: 'Alarm cause',
      of: any.key,
      visibility: 'diagnostic',
    });
    const counted = all.filter(({ channel }) => !channel.ignored);
    const watched = counted.length > 0 ? counted : all;
    const lastSeenOn = new Set<LiveChannel>();
    return {
      update() {
        let found = '';
        let anyKnown = false;
        for (const live of watched) {
          if (live.value === null) continue;
          anyKnown = true;
          if (isAlarming(live)) {
            lastSeenOn.add(live);
            found += `${found && causes.separator}${causeOf(live, device.liveChannels)}`;
          } else lastSeenOn.delete(live);
        }
        any.value = found !== '' || (anyKnown && lastSeenOn.size === 0 ? false : null);
        if (named) named.value = any.value === null ? null : found.slice(0, resourceLimits.textLength) || causes.none;
      },
    };
  },
};

import type { Observer } from './device.js';

/** `alarm/any`: on if an alarm that means something is on, and unknown while all, or one that was on, cannot be read. */
export const anyAlarm: Observer = {
  attach(device, add) {
    const alarms = device.measured.filter(({ channel }) => channel.kind === 'alarm' && !channel.ignored);
    const any = alarms.length > 0 ? add({ kind: 'alarm', name: 'any', label: 'Alarm' }) : undefined;
    if (!any) return undefined;
    const lastSeenOn = new Set<string>();
    return {
      update() {
        for (const { key, value } of alarms) {
          if (value === true) lastSeenOn.add(key);
          else if (value === false) lastSeenOn.delete(key);
        }
        const allClear = lastSeenOn.size === 0 && alarms.some(({ value }) => value === false);
        any.value = alarms.some(({ value }) => value === true) || (allClear ? false : null);
      },
    };
  },
};

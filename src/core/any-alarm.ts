import type { Observer } from './device.js';

/** `alarm/any`: on if an alarm that means something is on, and unknown while none of them can be read. */
export const anyAlarm: Observer = {
  attach(device, add) {
    const alarms = device.measured.filter(({ channel }) => channel.kind === 'alarm' && !channel.ignored);
    const any = alarms.length > 0 ? add({ kind: 'alarm', name: 'any', label: 'Alarm' }) : undefined;
    if (!any) return undefined;
    return {
      update() {
        const known = alarms.some(({ value }) => value !== null);
        any.value = known ? alarms.some(({ value }) => value === true) : null;
      },
    };
  },
};

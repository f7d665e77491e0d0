import type { FanQuirks } from '../fans/quirks.js';
import type { Family } from './family.js';
import { superIo } from './super-io.js';

const fans: FanQuirks = {
  modes: { 0: 'full', 1: 'manual', 2: 'auto' },
  defaultAutomatic: 2,
  curve: { items: /^auto_(slope|point[1-3]_pwm)$/ },
  showsRealDuty: 'in manual',
  dutyIsCurve: true,
};

export const ite: Family = {
  chips: /^it8(7$|\d{3})/,
  ...superIo,
  manufacturer: 'ITE',
  labels: [
    [/^(\+3\.3V|\+5V|[35]VSB|Vbat|AVCC)$/, '$1'],
    [/^in8$/, 'Vbat'],
  ],
  randomLimits: true,
  fans: [
    {
      ...fans,
      // The driver outside Linux switches the firmware's control of these chips off while any fan is not automatic.
      chips: /^it87(90|92|952)/,
      automaticMayFail: true,
      caveat:
        "on some Gigabyte boards, taking one fan of this chip ends the firmware's control of all its fans; " +
        'check that the others still speed up under load, or give them curves too',
    },
    // Owners report that its firmware does not take a fan back.
    { ...fans, chips: /^it8689/, automaticMayFail: true },
    fans,
  ],
};

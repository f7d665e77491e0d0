import type { Family } from './family.js';
import { superIo } from './super-io.js';

export const ite: Family = {
  chips: /^it8(7$|\d{3})/,
  ...superIo,
  manufacturer: 'ITE',
  labels: [
    [/^(\+3\.3V|\+5V|[35]VSB|Vbat|AVCC)$/, '$1'],
    [/^in8$/, 'Vbat'],
  ],
  randomLimits: true,
  fans: {
    modes: { 0: 'full', 1: 'manual', 2: 'auto' },
    defaultAutomatic: 2,
    curve: { items: /^auto_(slope|point[1-3]_pwm)$/ },
    showsRealDuty: 'in manual',
    dutyIsCurve: true,
  },
};

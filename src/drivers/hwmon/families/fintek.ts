import type { Family } from './family.js';
import { superIo } from './super-io.js';

export const fintek: Family = {
  chips: /^f71\w+/,
  ...superIo,
  manufacturer: 'Fintek',
  labels: [
    [/^in0$/, '+3.3V'],
    [/^in7$/, '3VSB', { chips: /^f718(08[ea]|6|8[29])/ }],
    [/^in8$/, 'Vbat', { chips: /^f718(08[ea]|6|8[29])/ }],
  ],
  fans: [
    { chips: /^f718(05|72)f$/, modes: { 1: 'manual', 2: 'auto', 3: 'rpm' }, defaultAutomatic: 2, dutyIsLocked: true },
    { modes: { 1: 'manual', 2: 'auto' }, defaultAutomatic: 2 },
  ],
};

import type { Family } from './family.js';

export const thinkpad: Family = {
  chips: /^thinkpad$/,
  title: 'Mainboard',
  manufacturer: 'Lenovo',
  fans: {
    modes: { 0: 'full', 1: 'manual', 2: 'auto' },
    fullByMode: true,
    firmwareModes: [2],
    firmwareCoolsBest: true,
    minDuty: () => 26,
    rounding: [13, 13],
    showsRealDuty: 'in manual',
  },
};

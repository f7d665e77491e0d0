import type { Family } from './family.js';

export const hp: Family = {
  chips: /^hp$/,
  title: 'Fans',
  manufacturer: 'HP',
  fans: {
    modes: { 0: 'full', 1: 'manual', 2: 'auto' },
    fullByMode: true,
    firmwareModes: [2],
    // On a Victus `pwm1` shows the measured speed, and the driver raises a duty to the fan's lowest speed.
    lagMs: 10_000,
    speeds: { count: 100, dutyTolerance: 15 },
  },
};

import type { Family } from './family.js';

export const pwmFan: Family = {
  chips: /^pwm_?fan$/,
  title: 'Cooling',
  // Writing 0 to `pwmN_enable` cuts the fan's power.
  fans: { modes: false, governed: true },
};

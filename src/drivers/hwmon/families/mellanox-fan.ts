import type { Family } from './family.js';

export const mellanoxFan: Family = {
  chips: /^mlxreg_fan$/,
  title: 'Fans',
  manufacturer: 'Mellanox',
  // The driver ignores a duty below the one that a thermal governor wants.
  fans: { minDuty: () => 20, rounding: [6.3, 100] },
};

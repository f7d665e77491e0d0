import type { Family } from './family.js';

export const emc2305: Family = {
  chips: /^emc230[1235]$/,
  title: 'Fan controller',
  manufacturer: 'Microchip',
  // The driver ignores a duty below the one that a thermal governor wants.
  fans: { movesAll: true, rounding: [6.3, 100] },
};

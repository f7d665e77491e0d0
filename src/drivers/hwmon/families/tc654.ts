import type { Family } from './family.js';

export const tc654: Family = {
  chips: /^tc65[45]$/,
  title: 'Fan controller',
  manufacturer: 'Microchip',
  // The chip's lowest step above 0 is 30 %.
  fans: { rounding: [6.3, 31] },
};

import type { Family } from './family.js';

export const gpioFan: Family = {
  chips: /^gpio_?fan$/,
  title: 'Cooling',
  // The fan may have only two speeds, and the driver rounds up to the next one.
  fans: { modes: { 0: 'full', 1: 'manual' }, rounding: [1, 100], targetInManual: true, governed: true },
};

import type { Family } from './family.js';

export const qualcommPmic: Family = {
  chips: /^pm[a-z]?\d{3,4}[a-z]*(_\d+)?_thermal$/,
  title: 'Power chip',
  // Without a converter the driver knows only that the chip is not too hot, and then gives 37 °C.
  constantTemperatures: [37_000],
};

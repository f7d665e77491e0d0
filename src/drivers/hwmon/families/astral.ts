import type { Family } from './family.js';

/** The pin monitor of ROG Astral cards, through the module of astral-hwmon. */
export const astral: Family = {
  chips: /^astral12vhpwr$/,
  title: 'GPU connector',
  manufacturer: 'ASUS',
  labels: [[/^12VHPWR Pin(\d)/, 'Pin $1 *']],
  connector: { firstCurrent: 1, firstVoltage: 0 },
};

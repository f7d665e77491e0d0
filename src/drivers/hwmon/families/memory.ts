import type { Family } from './family.js';

export const memory: Family = {
  chips: /^(jc42|spd5118)$/,
  title: 'Memory',
  builtIn: true,
  // A DDR5 module starts with these, and is rated to its critical limit of 85 °C.
  factoryLimits: [{ temp_max: 55_000 }, { temp_min: 0 }, { temp_lcrit: 0 }],
};

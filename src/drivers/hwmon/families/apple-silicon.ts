import type { Family } from './family.js';

export const appleSilicon: Family = {
  chips: /^macsmc_hwmon$/,
  title: 'Mainboard',
  manufacturer: 'Apple',
  fans: { zeroGivesBack: true },
};

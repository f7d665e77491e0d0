import type { Family } from './family.js';
import { nuvotonRails, nuvotonSources, superIo } from './super-io.js';

export const nuvoton: Family = {
  chips: /^nct6(1\d\d|7\d\d)$/,
  ...superIo,
  manufacturer: 'Nuvoton',
  labels: [...nuvotonSources, ...nuvotonRails(/^nct67/)],
  factoryLimits: [{ in0_min: 0, in0_max: 1744 }, { temp_max: 80_000 }],
  fans: {
    modes: { 0: 'full', 1: 'manual', 2: 'auto', 3: 'rpm', 4: 'auto', 5: 'auto' },
    defaultAutomatic: 5,
    fullModeFirst: true,
    maxIsAutomatic: true,
    // The next point is the critical one, which is always full speed.
    curve: { items: /^auto_point[1-4]_pwm$/, modes: [5] },
  },
};

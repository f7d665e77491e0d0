import type { Family } from './family.js';
import { nuvotonRails, nuvotonSources, superIo } from './super-io.js';

export const winbond: Family = {
  chips: /^w83[67]\w+/,
  ...superIo,
  manufacturer: 'Winbond',
  labels: [...nuvotonSources, ...nuvotonRails(/^w836(27ehf|27dhg|67hg)/)],
  factoryLimits: [{ in0_min: 0, in0_max: 1744 }, { temp_max: 80_000 }],
  randomLimits: true,
  fans: [
    {
      chips: /^w836(27(ehf|dhg|uhg)|67hg)/,
      modes: { 1: 'manual', 2: 'auto', 3: 'rpm', 4: 'auto', 5: 'auto', 6: 'auto' },
      defaultAutomatic: 2,
    },
    {
      chips: /^w83795/,
      modes: { 1: 'manual', 2: 'rpm', 3: 'auto' },
      whyNotRestorable: {
        reason: 'manual erases its set-up, and the driver refuses the mode that it was in',
        // A driver that was built without its fan control has no targets, and takes only manual.
        when: ({ enable, target }) => enable === 3 || (enable === 2 && target === undefined),
      },
    },
  ],
};

import type { Family } from './family.js';

export const msiPsu: Family = {
  chips: /^msipsu$/,
  title: 'MSI PSU',
  manufacturer: 'MSI',
  fans: {
    modes: { 1: 'auto', 3: 'manual' },
    whyNoControl:
      "the driver saves each duty in the supply's memory, where it would outlive the bridge and a power cut",
  },
};

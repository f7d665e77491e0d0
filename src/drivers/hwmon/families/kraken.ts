import type { Family } from './family.js';

export const kraken: Family = {
  chips: /^([xz]53|kraken2|kraken2023(elite)?)$/,
  title: 'Kraken cooler',
  manufacturer: 'NZXT',
  labels: [[/^(Fan|Pump)$/, '$1 speed']],
  fans: {
    // The driver also shows mode 0 before any write. Mode 2 sends a curve that may be all zeros and cannot be read.
    modes: { 1: 'manual' },
    minDuty: (fan) => (fan === 1 ? 20 : 0),
    dutyFirst: true,
    lagMs: 2500,
    whyNotRestorable: { reason: "the cooler's own curve cannot be read, and any write replaces it" },
  },
};

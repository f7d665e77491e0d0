import type { Family } from './family.js';

export const amdgpu: Family = {
  chips: /^amdgpu$/,
  title: 'GPU',
  manufacturer: 'AMD',
  sleeps: true,
  serialFiles: ['unique_id'],
  labels: [
    [/^(edge|PPT|slowPPT)$/, '*'],
    [/^junction$/, 'Hot spot *'],
    [/^fastPPT$/, 'Short-term *', { visibility: 'diagnostic' }],
  ],
  channels: { power1: { total: true } },
  // A card whose fan rests can show a few rpm.
  unconnected: { fan: [] },
  // For some processors the driver takes the firmware's watts for milliwatts.
  minWatts: 0.3,
  maxWatts: 2000,
  fans: {
    modes: { 0: 'full', 1: 'manual', 2: 'auto' },
    firmwareModes: [2],
    targetInManual: true,
    targetIsMeasured: true,
    lagMs: 10_000,
  },
  // Only an integrated GPU has the rail vddnb, and its watts include the CPU's.
  measures: [{ scope: 'card', channels: /^power1$/, unlessLabel: 'vddnb' }],
};

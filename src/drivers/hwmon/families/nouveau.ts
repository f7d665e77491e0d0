import type { Family } from './family.js';

export const nouveau: Family = {
  chips: /^nouveau$/,
  title: 'GPU',
  manufacturer: 'NVIDIA',
  sleeps: true,
  labels: [[/^GPU core$/, 'Core *']],
  // The card slows its clock at this limit.
  actingLimits: /^temp1_max/,
  // In mode 0 nobody manages the fan.
  fans: { modes: { 1: 'manual', 2: 'auto' }, firmwareModes: [2], scale: { written: 100, read: 100 } },
  measures: [{ scope: 'card', channels: /^power1$/ }],
};

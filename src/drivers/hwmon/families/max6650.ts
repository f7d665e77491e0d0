import type { Family } from './family.js';

export const max6650: Family = {
  chips: /^max665[01]$/,
  title: 'Fan controller',
  manufacturer: 'Maxim',
  // Mode 3 is off.
  fans: { modes: { 0: 'full', 1: 'manual', 2: 'rpm' }, fullByMode: true, dutyFirst: true },
};

import type { Family } from './family.js';

export const max31790: Family = {
  chips: /^max31790$/,
  title: 'Fan controller',
  manufacturer: 'Maxim',
  // Mode 0 is off. The chip ramps to a new duty, and `pwmN` shows how far the ramp has come.
  fans: { modes: { 1: 'manual', 2: 'rpm' }, lagMs: 6000 },
};

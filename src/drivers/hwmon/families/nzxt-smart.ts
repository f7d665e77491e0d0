import type { Family } from './family.js';

export const nzxtSmart: Family = {
  chips: /^nzxtsmart2$/,
  title: 'Fan controller',
  manufacturer: 'NZXT',
  // `pwmN_enable` only tells whether a fan was detected.
  fans: { modes: false },
};

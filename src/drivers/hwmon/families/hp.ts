import type { Family } from './family.js';

export const hp: Family = {
  chips: /^hp$/,
  title: 'Fans',
  manufacturer: 'HP',
  fans: { modes: { 0: 'full', 1: 'manual', 2: 'auto' }, firmwareModes: [2] },
};

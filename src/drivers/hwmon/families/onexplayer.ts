import type { Family } from './family.js';

export const oneXPlayer: Family = {
  chips: /^oxpec$/,
  title: 'Mainboard',
  fans: { modes: { 0: 'auto', 1: 'manual' }, firmwareModes: [0] },
};

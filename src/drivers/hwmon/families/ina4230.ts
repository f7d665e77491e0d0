import type { Family } from './family.js';

export const ina4230: Family = {
  chips: /^ina423[05]$/,
  title: 'Power monitor',
  manufacturer: 'Texas Instruments',
  sharedLabels: Object.fromEntries(
    ['curr', 'power', 'energy'].flatMap((prefix) => [1, 2, 3, 4].map((input) => [`${prefix}${input}`, `in${input}`])),
  ),
};

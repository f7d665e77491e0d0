import type { Family } from './family.js';

export const ltc2947: Family = {
  chips: /^ltc2947$/,
  title: 'Power monitor',
  supply: true,
  // These two limits switch the chip's fan output.
  actingLimits: /^temp2_(min|max)$/,
};

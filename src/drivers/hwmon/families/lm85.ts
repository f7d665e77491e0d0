import type { Family } from './family.js';

export const lm85: Family = {
  chips: /^(lm85[bc]?|lm96000|adm1027|adt746[38]|emc6d10[0-3]s?)$/,
  title: 'Mainboard',
  // Entering mode 2 ties the fan to the hottest zone, whichever it followed.
  fans: { modes: { 0: 'full', 1: 'manual', 2: 'auto' }, alsoSaved: ['auto_channels'] },
};

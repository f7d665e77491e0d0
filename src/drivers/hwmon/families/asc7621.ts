import type { Family } from './family.js';

export const asc7621: Family = {
  chips: /^asc7621a?$/,
  title: 'Mainboard',
  // Mode 0 is off. Entering 2 or 3 ties the fan to the first zone, whichever it followed.
  fans: {
    modes: { 1: 'manual', 2: 'auto', 3: 'auto', 255: 'full' },
    fullByMode: true,
    dutyFirst: true,
    defaultAutomatic: 2,
    alsoSaved: ['auto_channels'],
  },
};

import type { Family } from './family.js';

export const qnap: Family = {
  chips: /^qnapmcu$/,
  title: 'Mainboard',
  manufacturer: 'QNAP',
  // The driver raises any duty above 0 to 20 %.
  fans: { rounding: [6.3, 20] },
};

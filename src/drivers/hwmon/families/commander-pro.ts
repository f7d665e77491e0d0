import type { Family } from './family.js';

export const commanderPro: Family = {
  chips: /^corsaircpro$/,
  title: 'Commander Pro',
  manufacturer: 'Corsair',
  labels: [[/^fan(\d) \w+$/, 'Fan $1 speed']],
  fans: { whyNotRestorable: { reason: 'it does not tell how a fan is driven until a duty or target is written' } },
};

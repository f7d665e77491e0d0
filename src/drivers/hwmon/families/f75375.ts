import type { Family } from './family.js';

export const f75375: Family = {
  chips: /^f753(73|75|87)$/,
  title: 'Fan controller',
  manufacturer: 'Fintek',
  fans: [
    // The driver refuses to take this chip from a duty to a target, or back.
    { chips: /^f75387$/, modes: { 0: 'full', 1: 'manual', 2: 'auto', 4: 'auto' } },
    { modes: { 0: 'full', 1: 'manual', 2: 'auto', 3: 'rpm' } },
  ],
};

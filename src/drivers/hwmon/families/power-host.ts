import type { Family } from './family.js';

export const powerHost: Family = {
  chips: /^ibmpowernv$/,
  title: 'POWER host',
  manufacturer: 'IBM',
  labels: [
    [/^(Chip \d+) Nest$/, '$1 uncore *'],
    [/^APSS (\d+)$/, 'Power sensor $1 *', { visibility: 'diagnostic' }],
  ],
  measures: [
    { scope: 'board', channels: /^System$/ },
    { scope: 'cpu', channels: /^(Chip \d+ )?Core \d+$/ },
  ],
};

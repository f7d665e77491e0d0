import type { Family } from './family.js';

export const ampinel: Family = {
  chips: /^ampinel$/,
  title: 'GPU connector',
  manufacturer: 'Aquacomputer',
  labels: [
    [/^(Total \w+|VCC In)$/, '*'],
    [/^Channel (\d)$/, 'Pin $1 *'],
    [/^Hotspot$/, 'Hot spot *'],
  ],
  channels: { power1: { total: true } },
  connector: { firstCurrent: 2 },
};

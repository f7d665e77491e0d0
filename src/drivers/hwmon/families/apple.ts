import type { Family } from './family.js';

export const apple: Family = {
  chips: /^applesmc$/,
  title: 'Mainboard',
  manufacturer: 'Apple',
  // A Mac has dozens of thermometers, each known by a key of four letters.
  labels: [
    [/^TC0[PD]$/, 'CPU *'],
    [/^TG0[PD]$/, 'GPU *'],
    [/^TA0P$/, 'Ambient *'],
    [/^TB0T$/, 'Battery *'],
    [/^TH0P$/, 'Drive bay *'],
    [/^(T\w{3})$/, 'Sensor $1 *', { visibility: 'hidden' }],
  ],
  fans: { minimumIsControl: true },
};

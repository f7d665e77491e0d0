import type { Family } from './family.js';

/** The WireView Pro II, through the module and daemon of wireview-hwmon. */
export const wireView: Family = {
  chips: /^wireview$/,
  title: 'GPU connector',
  manufacturer: 'Thermal Grizzly',
  builtIn: false,
  labels: [
    [/^(Total|Average)$/, '*'],
    [/^Pin (\d)$/, 'Pin $1 *', { visibility: 'diagnostic' }],
    [/^Onboard (In|Out)$/, '$1put side *'],
    [/^External (\d)$/, 'Probe $1 *'],
    [/^Vdd$/, 'Own supply *', { visibility: 'hidden' }],
    // The module shows the duty of the monitor's own fan as a speed.
    [
      /^fan1$/,
      'Fan duty',
      { type: { kind: 'duty', noun: 'duty', divisor: 1, plausible: [0, 100] }, visibility: 'diagnostic' },
    ],
  ],
  channels: { power1: { total: true } },
  connector: {
    firstCurrent: 1,
    faults: {
      present: 'intrusion0',
      past: 'intrusion1',
      bitsFile: 'fault_status_raw',
      bits: [
        'Monitor too hot',
        'Probe too hot',
        'Total current too high',
        'Pin current too high',
        'Power too high',
        'Uneven current',
      ],
    },
  },
};

import { sensorTypes } from '../sensors/types.js';
import type { Family } from './family.js';

const opticalPower = { ...sensorTypes.power, decimals: 6 };

/** A network module. Its chip is named after its cage in the device tree. */
export const sfp: Family = {
  chips: /(^|_)q?sfp/,
  title: 'SFP module',
  labels: [
    [/^TX_power$/, 'Transmit *', { type: opticalPower }],
    [/^RX_power$/, 'Receive *', { type: opticalPower }],
    [/^bias$/, 'Laser bias *', { type: { ...sensorTypes.curr, decimals: 3 } }],
  ],
};

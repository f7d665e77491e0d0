import type { Family } from './family.js';

export const oneWire: Family = {
  chips: /^w1_slave_temp$/,
  title: '1-Wire sensor',
  suffixFromSerial: true,
  resetValue: 85_000,
  // Sensors on one bus take turns, at about a second each.
  timeoutMs: 30_000,
};

import type { Family } from './family.js';

export const acpiPowerMeter: Family = {
  chips: /^power_meter$/,
  title: 'Power meter',
  serialFiles: ['power1_serial_number'],
  modelFiles: ['power1_model_number'],
  channels: { power1: { total: true, side: 'input' } },
  measures: [{ scope: 'wall', channels: /^power1$/ }],
};

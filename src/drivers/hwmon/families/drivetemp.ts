import type { Family } from './family.js';

export const drivetemp: Family = {
  chips: /^drivetemp$/,
  title: 'Disk',
  serialFiles: ['vpd_pg80', 'wwid'],
  modelFiles: ['model'],
  suffixFromSerial: true,
  spinsDown: true,
};

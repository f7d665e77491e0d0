import type { Family } from './family.js';

export const drivetemp: Family = {
  chips: /^drivetemp$/,
  title: 'Disk',
  serialFiles: ['vpd_pg80', 'wwid'],
  modelFiles: ['model'],
  suffixFromSerial: true,
  listedOnly:
    'each read can keep the disk from spinning down. To read it, list it with "driver: hwmon", ' +
    'this id as "chip", and an "interval" of more than twice its spin-down time',
};

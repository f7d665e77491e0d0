import { noTemperature } from '../sensors/placeholders.js';
import type { Family } from './family.js';

export const gigabyte: Family = {
  chips: /^gigabyte_wmi$/,
  title: 'Mainboard sensors',
  manufacturer: 'Gigabyte',
  // The firmware passes on what its Super I/O chip reads.
  unconnected: { temp: [...noTemperature, -55_000] },
};

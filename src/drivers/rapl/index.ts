import type { Driver } from '../driver.js';
import { scanOnChange } from '../folder-scan.js';

const isZone = (name: string): boolean => /^intel-rapl.*:/.test(name);

export const rapl: Driver = {
  name: 'rapl',
  discovery: 'rapl',
  options: {},
  scanner: ({ sysfs }) =>
    scanOnChange(sysfs, 'class/powercap', (names) =>
      names.some(isZone) ? import('./scan.js').then(({ raplScanner }) => raplScanner(sysfs)) : undefined,
    ),
};

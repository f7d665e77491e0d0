import { required } from '../../schema/field.js';
import { text } from '../../schema/scalars.js';
import type { Driver } from '../driver.js';
import type { HwmonOptions } from './scan.js';

const options = { chip: required(text("The chip's name, or the id that `read` shows.")) };

export const hwmon: Driver<HwmonOptions> = {
  name: 'hwmon',
  discovery: 'hwmon',
  optInDiscovery: 'disks',
  options,
  listingFor: (id) => ({ chip: id }),
  async scanner({ sysfs }) {
    if (sysfs.list('class/hwmon').length > 0) sysfs.warmUp?.();
    return (await import('./scan.js')).hwmonScanner(sysfs);
  },
};

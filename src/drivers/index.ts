import type { Driver } from './driver.js';
import { hwmonDrivers } from './hwmon/index.js';
import { pmbusDrivers } from './pmbus/index.js';
import { usbDrivers } from './usb-drivers.js';

export const drivers: readonly Driver[] = [...usbDrivers, ...pmbusDrivers, ...hwmonDrivers];

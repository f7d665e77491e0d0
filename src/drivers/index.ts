import type { Driver } from './driver.js';
import { hwmon } from './hwmon/index.js';
import { pmbus } from './pmbus/index.js';
import { usbDrivers } from './usb-drivers.js';

export const drivers: readonly Driver[] = [...usbDrivers, pmbus, hwmon];

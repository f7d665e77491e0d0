import type { Driver } from './driver.js';
import { hwmon } from './hwmon/index.js';
import { ipmi } from './ipmi/index.js';
import { nut } from './nut/index.js';
import { nvidia } from './nvidia/index.js';
import { pmbus } from './pmbus/index.js';
import { rapl } from './rapl/index.js';
import { redfish } from './redfish/index.js';
import { rpi } from './rpi/index.js';
import { usbDrivers } from './usb-drivers.js';

export const drivers: readonly Driver[] = [...usbDrivers, pmbus, hwmon, rapl, rpi, nut, ipmi, nvidia, redfish];

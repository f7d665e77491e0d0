import { corsair } from './corsair/index.js';
import { msi } from './msi/index.js';
import { nzxt } from './nzxt/index.js';
import type { UsbDriver } from './usb.js';
import { zdpms } from './zdpms/index.js';

export const usbDrivers: readonly UsbDriver[] = [zdpms, corsair, nzxt, msi];

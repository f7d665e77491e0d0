import type { UsbDriver } from './usb.js';
import { zdpms } from './zdpms/index.js';

export const usbDrivers: readonly UsbDriver[] = [zdpms];

import { usbDriver } from '../usb.js';
import { msiProducts } from './models.js';

export const msi = usbDriver({
  name: 'msi',
  chip: 'msipsu',
  products: msiProducts,
  settings: [],
  timeout: { default: 250, min: 50 },
  kernelConflict:
    'the kernel module msi-psu also serves this supply, and takes any reply for its own: while it is listed with ' +
    '"driver: msi", "sensors" can show errors. Leave it unlisted to read it through hwmon, ' +
    'or unload the module with "modprobe -r msi-psu"',
  load: async () => (await import('./session.js')).startMsiSession,
});

import { usbDriver } from '../usb.js';
import { corsairProducts, corsairSettings } from './table.js';

export const corsair = usbDriver({
  name: 'corsair',
  chip: 'corsairpsu',
  products: corsairProducts,
  settings: corsairSettings,
  timeout: { default: 250, min: 50 },
  kernelConflict:
    'the kernel driver corsair-psu also serves this supply, and takes any reply for its own: while it is listed with ' +
    '"driver: corsair", "sensors" can show errors or wrong values. Leave it unlisted to read it through hwmon, ' +
    'or unload the kernel driver with "modprobe -r corsair-psu"',
  load: async () => (await import('./session.js')).startCorsairSession,
});

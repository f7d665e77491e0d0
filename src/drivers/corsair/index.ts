import { usbDriver } from '../usb.js';
import { corsairProducts, corsairSettings } from './table.js';

export const corsair = usbDriver({
  name: 'corsair',
  chip: 'corsairpsu',
  products: corsairProducts,
  settings: corsairSettings,
  timeout: { default: 250, min: 50 },
  kernelDriver: 'corsair-psu',
  load: async () => (await import('./session.js')).startCorsairSession,
});

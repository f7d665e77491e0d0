import { usbDriver } from '../usb.js';
import { msiProducts } from './models.js';

export const msi = usbDriver({
  name: 'msi',
  chip: 'msipsu',
  products: msiProducts,
  settings: [],
  timeout: { default: 250, min: 50 },
  kernelDriver: 'msi-psu',
  load: async () => (await import('./session.js')).startMsiSession,
});

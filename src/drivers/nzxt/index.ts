import { usbDriver } from '../usb.js';
import { nzxtModels } from './table.js';

export const nzxt = usbDriver({
  name: 'nzxt',
  chip: 'nzxt',
  products: Array.from(nzxtModels, ([productId, name]) => ({ vendorId: 0x7793, productId, model: `NZXT ${name}` })),
  settings: [],
  timeout: { default: 250, min: 20 },
  load: async () => (await import('./session.js')).startNzxtSession,
});

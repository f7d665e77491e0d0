import { usbDriver } from '../usb.js';
import { zdpmsRailMode } from './table.js';

export const zdpms = usbDriver({
  name: 'zdpms',
  chip: 'zdpms',
  products: [{ vendorId: 0x04d8, productId: 0xf590, model: 'Enermax ZDPMS' }],
  settings: [zdpmsRailMode],
  timeout: { default: 100, min: 20 },
  load: async () => (await import('./session.js')).startZdpmsSession,
});

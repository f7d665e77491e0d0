import type { I2cBackend } from './backend.js';

export function systemI2c(): I2cBackend {
  return { open: async (bus, address) => (await import('./i2c-dev.js')).openI2cDev(bus, address) };
}

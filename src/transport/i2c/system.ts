import type { I2cBackend } from './backend.js';

/** The machine's real I²C adapters. The i2c-dev code is loaded only when the first port is opened. */
export function systemI2c(): I2cBackend {
  let anyInFlight: (() => boolean) | undefined;
  return {
    get stuck() {
      return anyInFlight?.() ?? false;
    },
    async open(bus, address) {
      const i2cDev = await import('./i2c-dev.js');
      anyInFlight = i2cDev.anyInFlight;
      return i2cDev.openI2cDev(bus, address);
    },
  };
}

import type { I2cBackend } from './backend.js';

export function systemI2c(): I2cBackend {
  return {};
}

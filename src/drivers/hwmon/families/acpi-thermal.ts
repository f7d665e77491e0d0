import { noTemperature } from '../sensors/placeholders.js';
import type { Family } from './family.js';

export const acpiThermal: Family = {
  chips: /^acpitz$/,
  title: 'Thermal zone',
  unconnected: { temp: [...noTemperature, -55_000, -1000] },
  // Firmware gives one of these for a zone that no sensor feeds.
  constantTemperatures: [16_800, 20_000, 26_800, 27_800, 29_800],
  heat: { critical: 85, shutsDown: true },
};

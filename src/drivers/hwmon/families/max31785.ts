import type { Family } from './family.js';

export const max31785Family: Family = {
  chips: /^max31785[ab]?$/,
  title: 'Fan controller',
  standalone: true,
  detectVoltageUnit: true,
  unconnected: { temp: [0] },
  fans: {
    modes: { 0: 'full', 1: 'manual', 2: 'rpm', 3: 'auto' },
    fullByMode: true,
    scale: { written: 255, read: 100 },
    oneRegister: true,
    dutyFirst: true,
    watchdog: true,
  },
};

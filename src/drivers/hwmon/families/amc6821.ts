import type { Family } from './family.js';

export const amc6821: Family = {
  chips: /^amc6821$/,
  title: 'Fan controller',
  manufacturer: 'Texas Instruments',
  fans: { modes: { 1: 'manual', 2: 'auto', 3: 'auto', 4: 'rpm' }, defaultAutomatic: 2, cacheMs: 2400, dutyFirst: true },
};

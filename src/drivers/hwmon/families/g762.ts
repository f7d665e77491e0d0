import type { Family } from './family.js';

export const g762: Family = {
  chips: /^g76[123]$/,
  title: 'Fan controller',
  fans: { modes: { 1: 'manual', 2: 'rpm' }, dutyFirst: true, storesBothSpeeds: true },
};

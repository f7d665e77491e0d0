import type { Family } from './family.js';

export const radeon: Family = {
  chips: /^radeon$/,
  title: 'GPU',
  manufacturer: 'AMD',
  sleeps: true,
  labels: [[/^(freq1|in0)$/, 'Core *']],
  fans: { modes: { 1: 'manual', 2: 'auto' }, firmwareModes: [2] },
};

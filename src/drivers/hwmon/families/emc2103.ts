import type { Family } from './family.js';

export const emc2103: Family = {
  chips: /^emc2103$/,
  title: 'Fan controller',
  manufacturer: 'SMSC',
  fans: {
    modes: { 3: 'rpm' },
    whyNotRestorable: {
      reason: 'its duty outside the mode rpm cannot be read or set',
      when: ({ enable }) => enable !== 3,
    },
  },
};

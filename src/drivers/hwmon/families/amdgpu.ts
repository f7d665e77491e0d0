import type { FanQuirks } from '../fans/quirks.js';
import type { Family } from './family.js';

const fans: FanQuirks = {
  modes: { 0: 'full', 1: 'manual', 2: 'auto' },
  firmwareModes: [2],
  targetInManual: true,
  targetIsMeasured: true,
  lagMs: 10_000,
};

export const amdgpu: Family = {
  chips: /^amdgpu$/,
  title: 'GPU',
  manufacturer: 'AMD',
  sleeps: true,
  serialFiles: ['unique_id'],
  labels: [
    [/^(edge|PPT|slowPPT)$/, '*'],
    [/^junction$/, 'Hot spot *'],
    [/^fastPPT$/, 'Short-term *', { visibility: 'diagnostic' }],
  ],
  channels: { power1: { total: true } },
  // A card whose fan rests can show a few rpm.
  unconnected: { fan: [] },
  // For some processors the driver takes the firmware's watts for milliwatts.
  minWatts: 0.3,
  maxWatts: 2000,
  fans: [
    {
      ...fans,
      // Version 11 of the graphics core is the RX 7000's.
      when: ({ sysfs, device, files }) =>
        !files.includes('pwm1_enable') || Number(sysfs.peek(`${device}/ip_discovery/die/0/GC/0/major`)) >= 11,
      whyNoControl:
        'from the Radeon RX 7000 on, the card keeps its fan under its own control; change its curve with a tool such as LACT',
    },
    fans,
  ],
  // Only an integrated GPU has the rail vddnb, and its watts include the CPU's.
  measures: [{ scope: 'card', channels: /^power1$/, unlessLabel: 'vddnb' }],
};

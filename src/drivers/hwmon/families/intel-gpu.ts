import type { Family } from './family.js';

export const intelGpu: Family = {
  chips: /^(i915(_gt\d)?|xe)$/,
  titles: [[/_gt(\d)$/, 'GPU tile $1']],
  title: 'GPU',
  manufacturer: 'Intel',
  sleeps: true,
  labels: [
    [/^in0$/, 'Core *'],
    [/^vram_ch_(\d+)$/, 'Memory channel $1 *', { visibility: 'hidden' }],
    [/^mctrl$/, 'Memory controller *', { visibility: 'diagnostic' }],
    [/^pcie$/, 'PCIe *', { visibility: 'diagnostic' }],
  ],
  maxWatts: 2000,
  caps: /^power\d_max$/,
  // The first counter is the card's. Some cards have only the second, which is the package's.
  measures: [{ scope: 'card', channels: /^energy[12]$/, chips: /^(i915|xe)$/ }],
};

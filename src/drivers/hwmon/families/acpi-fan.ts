import type { Family } from './family.js';

export const acpiFan: Family = {
  chips: /^acpi_fan$/,
  title: 'Fan',
  // The driver looks this up in the firmware's table of fan states. Nothing is measured.
  labels: [[/^power1$/, 'Nominal *', { visibility: 'hidden' }]],
};

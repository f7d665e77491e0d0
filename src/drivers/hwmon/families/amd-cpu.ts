import type { Family } from './family.js';

export const amdCpu: Family = {
  chips: /^(k8temp|k10temp|zenpower|fam15h_power|sbtsi|amd_energy|zenergy)$/,
  titles: [[/^fam15h|energy$/, 'CPU power']],
  title: 'CPU',
  manufacturer: 'AMD',
  labels: [
    [/^Tctl$/, '*'],
    [/^Ecore0*(\d+)$/, 'Core $1 *', { visibility: 'hidden' }],
    [/^Esocket(\d+)$/, 'Socket $1 *'],
    [/^Tdie$/, 'Die *'],
    [/^Tccd(\d+)$/, 'Chiplet $1 *', { visibility: 'hidden' }],
    [/^(?:SVI2_(?:[PC]_)?|[VIP])core$/i, 'Core *'],
    [/^(?:SVI2_(?:[PC]_)?|[VIP])soc$/i, 'SoC *'],
  ],
  // Some of them throttle at 89 °C, and so never get hotter.
  heat: { cpu: true, critical: 88, offset: ['Tctl', 'Tdie'] },
};

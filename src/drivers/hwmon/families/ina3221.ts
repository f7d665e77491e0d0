import { sensorTypes } from '../sensors/types.js';
import type { Family, LabelOptions } from './family.js';

/** The driver gives these in microvolts. */
const shunt: LabelOptions = { type: { ...sensorTypes.in, divisor: 1e6, decimals: 6 }, visibility: 'hidden' };

export const ina3221: Family = {
  chips: /^ina3221$/,
  title: 'INA3221 power monitor',
  manufacturer: 'Texas Instruments',
  supply: true,
  labels: [
    [/^(?:in|curr)([1-3])$/, 'Channel $1 *'],
    [/^in4$/, 'Channel 1 shunt *', shunt],
    [/^in5$/, 'Channel 2 shunt *', shunt],
    [/^in6$/, 'Channel 3 shunt *', shunt],
    [/^(in7|sum of shunt voltages)$/, 'Sum of shunt voltages', shunt],
    [/^curr4$/, 'Sum of currents', { visibility: 'hidden' }],
    // The rails of Jetson modules, each of which feeds several parts.
    [/^VDD_CPU_GPU(_CV)?$/, 'CPU and GPU *'],
    [/^VDD_GPU_SOC$/, 'GPU and SoC *'],
    [/^VDD_CPU_CV$/, 'CPU *'],
    [/^VDDR?Q(_|$)/, 'Memory supply *'],
  ],
  sharedLabels: { curr1: 'in1', curr2: 'in2', curr3: 'in3' },
};

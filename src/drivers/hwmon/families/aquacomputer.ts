import type { SensorType } from '../sensors/types.js';
import type { Family } from './family.js';

const flow: SensorType = { kind: 'flow', noun: 'flow', divisor: 10, plausible: [0, 6500] };
const figure = (unit: string, divisor = 1): SensorType => ({
  kind: 'text',
  noun: 'value',
  unit,
  divisor,
  plausible: [-1e6, 1e6],
});

export const aquacomputer: Family = {
  chips:
    /^(aquaero|aquastream(xt|ultimate)|d5next|farbwerk(360)?|highflow(next)?|leakshield|octo|poweradjust3|quadro)$/,
  titles: [
    [/^aquastream/, 'Aquastream pump'],
    [/^d5next$/, 'D5 Next pump'],
    [/^highflow/, 'High Flow meter'],
    [/^farbwerk/, 'Farbwerk'],
  ],
  manufacturer: 'Aquacomputer',
  // Each read of a duty or a mode takes 200 ms, and an Octo has eight fans.
  timeoutMs: 6000,
  // The driver puts all that hwmon has no type for in fan files, with the unit in the label.
  labels: [
    [/^Flow sensor (\d) \[dL\/h\]$/, 'Flow $1', { name: 'flow_sensor_$1', type: flow }],
    [/^User-Provided Flow/, 'Flow as reported to it', { name: 'user-provided_flow', type: flow, visibility: 'hidden' }],
    [/\[dL\/h\]$/, 'Flow', { name: 'flow', type: flow }],
    [/^Water quality/, 'Water quality', { name: 'water_quality', type: figure('%') }],
    [/^Conductivity/, 'Conductivity', { name: 'conductivity', type: figure('nS/cm') }],
    [/^Pressure \[mbar/, 'Pressure', { name: 'pressure', type: figure('mbar') }],
    [/^Pressure \[ubar/, 'Pressure', { name: 'pressure', type: figure('mbar', 1000) }],
    [
      /^Reservoir Volume/,
      'Reservoir volume',
      { name: 'reservoir_volume', type: figure('mL'), visibility: 'diagnostic' },
    ],
    [/^Reservoir Filled/, 'Reservoir content', { name: 'reservoir_filled', type: figure('mL') }],
    [/^(Fan \d|Fan) (voltage|current|power)$/, '$1 $2', { visibility: 'hidden' }],
  ],
  fans: [
    {
      chips: /^aquaero$/,
      showsRealDuty: 'once written',
      whyNotRestorable: { reason: 'any write takes the fan from its controller and resets its power limits' },
    },
    { chips: /^aquastreamxt$/, whyNotRestorable: { reason: 'any write ends its automatic control' } },
    {
      // Only the driver outside Linux has modes. From 4 up a fan follows another, which may be at a fixed speed.
      when: ({ files }) => files.includes('pwm1_enable'),
      modes: { 1: 'manual', 2: 'auto', 3: 'auto' },
      showsRealDuty: 'in manual',
    },
    {
      caveat:
        "a duty acts only on a channel in direct mode, which Linux's driver can neither see nor set; " +
        "if the fan's speed does not change, give it a fixed power in aquasuite",
    },
  ],
};

import type { Channel } from '../../model/channel.js';
import type { Setting } from '../../model/setting.js';

const rail = { visibility: 'diagnostic' } as const;

export const zdpmsSensors: readonly (Channel & { register: number })[] = [
  { register: 0x27, kind: 'voltage', name: 'ac_input', label: 'AC input voltage' },
  { register: 0x28, kind: 'voltage', name: '12v1', label: '12V1 voltage', ...rail },
  { register: 0x29, kind: 'voltage', name: '5v', label: '5 V voltage', ...rail },
  { register: 0x2a, kind: 'voltage', name: '3v3', label: '3.3 V voltage', ...rail },
  { register: 0x2b, kind: 'voltage', name: '12v2', label: '12V2 voltage', ...rail },
  { register: 0x2c, kind: 'current', name: '12v1', label: '12V1 current', ...rail },
  { register: 0x2d, kind: 'current', name: '5v', label: '5 V current', ...rail },
  { register: 0x2e, kind: 'current', name: '3v3', label: '3.3 V current', ...rail },
  { register: 0x2f, kind: 'current', name: '12v2', label: '12V2 current', ...rail },
  { register: 0x30, kind: 'temperature', name: 'internal', label: 'Internal temperature' },
];

/** The supply measures no watts: each is its rail's volts times its amperes. */
export const railPowers: readonly Channel[] = [
  { kind: 'power', name: '12v1', label: '12V1 power', side: 'output', ...rail },
  { kind: 'power', name: '12v2', label: '12V2 power', side: 'output', ...rail },
  { kind: 'power', name: '5v', label: '5 V power', side: 'output', ...rail },
  { kind: 'power', name: '3v3', label: '3.3 V power', side: 'output', ...rail },
];

/** What the vendor's program writes first. Nobody knows what it means. */
export const startUp = { registers: [0x25, 0x24, 0x23], value: 0x05 };

export const railModeRegister = 0x26;
export const railModes: Readonly<Record<string, number>> = { single: 0x01, dual: 0x02 };

export const zdpmsRailMode: Setting = {
  name: 'rail_mode',
  label: '12 V rail mode',
  control: { type: 'choice', choices: Object.keys(railModes) },
  guarded: true,
  visibility: 'hidden',
};

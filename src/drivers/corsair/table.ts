import type { Channel, LimitName } from '../../model/channel.js';
import type { Setting } from '../../model/setting.js';
import { outputPower } from '../usb.js';
import type { CorsairRegister } from './codec.js';

const models = [
  [0x1c03, 'HX550i'],
  [0x1c04, 'HX650i'],
  [0x1c05, 'HX750i'],
  [0x1c06, 'HX850i'],
  [0x1c07, 'HX1000i'],
  [0x1c08, 'HX1200i'],
  [0x1c09, 'RM550i'],
  [0x1c0a, 'RM650i'],
  [0x1c0b, 'RM750i'],
  [0x1c0c, 'RM850i'],
  [0x1c0d, 'RM1000i'],
  [0x1c1e, 'HX1000i'],
  [0x1c1f, 'HX1500i'],
  [0x1c23, 'HX1200i'],
  [0x1c27, 'HX1200i'],
] as const;
const vendorId = 0x1b1c;
export const corsairProducts = models.map(([productId, name]) => ({ vendorId, productId, model: `Corsair ${name}` }));

const word = (command: number): CorsairRegister => ({ command, format: 'linear11' });
const byte = (command: number): CorsairRegister => ({ command, format: 'byte' });
const seconds = (command: number): CorsairRegister => ({ command, format: 'uint32' });

export interface Rail {
  name: string;
  label: string;
  page: number;
  volts: number;
}

export const rails: readonly Rail[] = [
  { name: '12v', label: '12 V', page: 0, volts: 12 },
  { name: '5v', label: '5 V', page: 1, volts: 5 },
  { name: '3v3', label: '3.3 V', page: 2, volts: 3.3 },
];

export const railSelector = byte(0x00);
export const railVoltage = word(0x8b);

export interface CorsairSensor extends Channel {
  register: CorsairRegister;
  /** The rail that must be selected for its registers. */
  rail?: Rail;
  limitRegisters?: Partial<Record<LimitName, CorsairRegister>>;
}

const perRail: readonly Omit<CorsairSensor, 'name' | 'label'>[] = [
  { kind: 'voltage', register: railVoltage, limitRegisters: { lcrit: word(0x44), crit: word(0x40) } },
  { kind: 'current', register: word(0x8c), limitRegisters: { crit: word(0x46) } },
  { kind: 'power', register: word(0x96), side: 'output' },
];

const temperature = { kind: 'temperature', limitRegisters: { crit: word(0x4f) } } as const;
const diagnostic = { visibility: 'diagnostic' } as const;
const duration = { kind: 'duration', visibility: 'hidden' } as const;

export const corsairSensors: readonly CorsairSensor[] = [
  ...rails.flatMap((rail) =>
    perRail.map((row) => ({ ...row, ...diagnostic, rail, name: rail.name, label: `${rail.label} ${row.kind}` })),
  ),
  { register: word(0x88), kind: 'voltage', name: 'ac_input', label: 'AC input voltage' },
  { register: word(0xee), ...outputPower },
  { register: word(0x8d), ...temperature, name: 'vrm', label: 'VRM temperature' },
  { register: word(0x8e), ...temperature, name: 'case', label: 'Case temperature' },
  { register: word(0x90), kind: 'fan', name: 'fan1', label: 'Fan speed', mayStandStill: true },
  { register: seconds(0xd2), ...duration, name: 'uptime', label: 'Uptime' },
  { register: seconds(0xd1), ...duration, name: 'total_uptime', label: 'Total uptime' },
];

export interface CorsairSetting extends Setting {
  register: CorsairRegister;
  /** The register value for each choice. */
  codes?: Readonly<Record<string, number>>;
  /** How long a new value may take to read back. */
  settleMs: number;
}

const choice = (codes: Record<string, number>): Pick<CorsairSetting, 'codes' | 'control'> => ({
  codes,
  control: { type: 'choice', choices: Object.keys(codes) },
});

export const fanModes = { auto: 0, manual: 1 };

export const railMode: CorsairSetting = {
  name: 'rail_mode',
  label: '12 V rail mode',
  ...choice({ single: 1, multi: 2 }),
  guarded: true,
  register: byte(0xd8),
  // A real supply took up to three seconds.
  settleMs: 4000,
};

export const fanMode: CorsairSetting = {
  name: 'pwm1_enable',
  label: 'Fan mode',
  of: 'fan/fan1',
  ...choice(fanModes),
  register: byte(0xf0),
  settleMs: 1000,
};

export const fanDuty: CorsairSetting = {
  name: 'pwm1',
  label: 'Fan duty',
  of: 'fan/fan1',
  control: { type: 'number', min: 30, max: 100, step: 1, unit: '%', whole: true },
  register: byte(0x3b),
  settleMs: 1000,
};

export const corsairSettings: readonly CorsairSetting[] = [railMode, fanMode, fanDuty];

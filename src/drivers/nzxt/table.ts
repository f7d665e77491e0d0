import type { Channel } from '../../model/channel.js';
import type { NzxtQuery } from './codec.js';

/** By USB product id. */
export const nzxtModels = new Map([
  [0x5911, 'E500'],
  [0x5912, 'E650'],
  [0x2500, 'E850'],
]);

export interface NzxtSensor extends Channel {
  query: NzxtQuery;
  /** The query for VOUT_MODE, which scales a voltage. Every other word is LINEAR11. */
  mode?: NzxtQuery;
  /** A value outside this range is the reply to another query. */
  validRange?: { min: number; max: number };
}

// A voltage reply also has a valid PEC as the neighbouring page's current, and the reverse.
// Mistaken for each other, they decode as hundreds of amperes or volts, which these ranges rule out.
const volts = { kind: 'voltage', visibility: 'diagnostic', validRange: { min: 0, max: 20 } } as const;
const amperes = { kind: 'current', visibility: 'diagnostic', validRange: { min: -0.5, max: 120 } } as const;

const rails = [
  { page: 0, name: '12v_peripherals', label: '12 V peripherals' },
  { page: 1, name: '12v_eps', label: '12 V EPS' },
  { page: 2, name: '12v_motherboard', label: '12 V motherboard and PCIe' },
  { page: 3, name: '5v', label: '5 V' },
  { page: 4, name: '3v3', label: '3.3 V' },
];

const word = (command: number, page?: number): NzxtQuery => ({ command, width: 2, page });
const voutMode = (page: number): NzxtQuery => ({ command: 0x20, width: 1, page });

export const nzxtSensors: readonly NzxtSensor[] = [
  ...rails.flatMap(({ page, name, label }): NzxtSensor[] => [
    { query: word(0x8b, page), ...volts, name, label: `${label} voltage`, mode: voutMode(page) },
    { query: word(0x8c, page), ...amperes, name, label: `${label} current` },
    { query: word(0x96, page), kind: 'power', name, label: `${label} power`, side: 'output', visibility: 'diagnostic' },
  ]),
  { query: word(0x8e), kind: 'temperature', name: 'internal', label: 'Internal temperature' },
  { query: word(0x90), kind: 'fan', name: 'fan1', label: 'Fan speed', mayStandStill: true },
];

export const firmwareQuery = word(0xfc);

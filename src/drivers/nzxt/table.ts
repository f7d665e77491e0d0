import type { Channel } from '../../model/channel.js';
import type { UsbProduct } from '../usb.js';
import type { Query } from './codec.js';

export const products: readonly UsbProduct[] = [
  { vendorId: 0x7793, productId: 0x5911, model: 'NZXT E500' },
  { vendorId: 0x7793, productId: 0x5912, model: 'NZXT E650' },
  { vendorId: 0x7793, productId: 0x2500, model: 'NZXT E850' },
];

export interface Sensor extends Channel {
  query: Query;
  /** Asks for VOUT_MODE, which scales a voltage. Every other word is LINEAR11. */
  mode?: Query;
  /** A value outside this range is the reply to another query. */
  possible?: { min: number; max: number };
}

// The PEC of a voltage is always right for the neighbouring page's current too, and the reverse.
// Taken for each other they are hundreds of amperes or volts, which these ranges rule out.
const volts = { kind: 'voltage', visibility: 'diagnostic', possible: { min: 0, max: 20 } } as const;
const amperes = { kind: 'current', visibility: 'diagnostic', possible: { min: -0.5, max: 120 } } as const;

const rails = [
  { page: 0, name: '12v_peripherals', label: '12 V peripherals' },
  { page: 1, name: '12v_eps', label: '12 V EPS' },
  { page: 2, name: '12v_motherboard', label: '12 V motherboard and PCIe' },
  { page: 3, name: '5v', label: '5 V' },
  { page: 4, name: '3v3', label: '3.3 V' },
];

const word = (command: number, page?: number): Query => ({ command, width: 2, page });
const voutMode = (page: number): Query => ({ command: 0x20, width: 1, page });

export const sensors: readonly Sensor[] = [
  ...rails.flatMap(({ page, name, label }): Sensor[] => [
    { query: word(0x8b, page), ...volts, name, label: `${label} voltage`, mode: voutMode(page) },
    { query: word(0x8c, page), ...amperes, name, label: `${label} current` },
    { query: word(0x96, page), kind: 'power', name, label: `${label} power`, side: 'output', visibility: 'diagnostic' },
  ]),
  { query: word(0x8e), kind: 'temperature', name: 'internal', label: 'Internal temperature' },
  { query: word(0x90), kind: 'fan', name: 'fan1', label: 'Fan speed', mayStandStill: true },
];

export const firmware = word(0xfc);

import type { Kind } from '../../../model/channel.js';

/** What the files with one prefix, such as `temp`, measure. */
export interface SensorType {
  kind: Kind;
  /** The word for the quantity in labels. */
  noun: string;
  /** Overrides, for a kind that has no unit of its own or too few decimals by default. */
  unit?: string;
  decimals?: number;
  /** How many of the file's units make one of the kind's. NaN while that is not known. */
  divisor: number;
  /** In the kind's unit. Anything outside is a chip's way of saying that it has no value. */
  plausible: readonly [number, number];
  /** The range and step of a limit for which the chip states no range. */
  settable?: readonly [min: number, max: number, step: number];
}

export const sensorTypes = {
  temp: { kind: 'temperature', noun: 'temperature', divisor: 1e3, plausible: [-127, 250], settable: [-55, 200, 0.5] },
  in: { kind: 'voltage', noun: 'voltage', divisor: 1e3, plausible: [-2000, 2000], settable: [-100, 1000, 0.001] },
  cpu: { kind: 'voltage', noun: 'VID', divisor: 1e3, plausible: [0.001, 5] },
  curr: { kind: 'current', noun: 'current', divisor: 1e3, plausible: [-1e4, 1e4], settable: [-2000, 2000, 0.001] },
  power: { kind: 'power', noun: 'power', divisor: 1e6, plausible: [-1e6, 1e6], settable: [0, 100_000, 1] },
  energy: { kind: 'energy', noun: 'energy', divisor: 3.6e12, plausible: [0, 5e6] },
  humidity: { kind: 'humidity', noun: 'humidity', divisor: 1e3, plausible: [0, 100], settable: [0, 100, 1] },
  fan: { kind: 'fan', noun: 'fan', divisor: 1, plausible: [0, 65_534], settable: [0, 32_767, 10] },
  freq: { kind: 'frequency', noun: 'clock', divisor: 1e6, plausible: [0, 100_000] },
} as const satisfies Record<string, SensorType>;

export const hasUnit = ({ divisor }: SensorType): boolean => !Number.isNaN(divisor);

export type TypeName = keyof typeof sensorTypes;

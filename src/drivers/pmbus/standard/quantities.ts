import type { Kind } from '../../../model/channel.js';
import type { NumberClass, ReadingName } from '../options/options.js';
import { bits, StatusCode } from '../wire/commands.js';
import type { PagedBus } from '../wire/paged-bus.js';

export type LimitKind = 'lcrit' | 'min' | 'max' | 'crit' | 'cap';

export interface Limit {
  name: LimitKind;
  code: number;
  /** The bits that crossing the limit sets in the reading's status register. */
  mask: bigint;
}

/** The codes of a fan's FAN_CONFIG and FAN_COMMAND, and the position of its four bits in FAN_CONFIG. */
export interface FanRegisters {
  config: number;
  shift: 0 | 4;
  command: number;
}

/** Something that a page can measure, with its reading, limit, rating and status registers. */
export interface Quantity {
  kind: Kind;
  /** The channel's name without its number. */
  stem: string;
  label: string;
  code: number;
  /** Selects the number format. Without a class, the chip's general format is used. */
  class?: NumberClass;
  /**
   * How the channel is numbered. `page`: by its page. `count`: consecutively across pages. `further`: by its page,
   * except on the first page that has it. Default: by its page, but only if several pages have the quantity.
   */
  numbered?: 'page' | 'count' | 'further';
  /** The sort key for consecutive numbering. Default: `code`. */
  rank?: number;
  /** Probed on every page, and not on the first alone. */
  everyPage?: boolean;
  /** Multiplies the decoded number into the kind's unit. */
  scale?: number;
  side?: 'input' | 'output';
  status?: number;
  /** The status bit for a general alarm, which is used if the chip has none of the quantity's limits. */
  fallback?: { code: number; mask: bigint };
  /** The code of its energy accumulator, READ_EIN or READ_EOUT. */
  accumulator?: number;
  /** The decimals worth showing, if not those of its kind. */
  decimals?: number;
  limits?: readonly Limit[];
  ratings?: { rated_min?: number; rated_max?: number };
  /** The register of its highest value. */
  peak?: number;
  fan?: FanRegisters;
  /** Words that mean "no reading", besides all ones. */
  noReadingWords?: readonly number[];
  /** The reason why the quantity cannot be read, although the chip has it. */
  unavailable?: string;
  /** Replaces the usual word read of `code`. */
  read?: (bus: PagedBus) => Promise<number>;
}

export const limitAt = (name: LimitKind, code: number, ...bit: number[]): Limit => ({ name, code, mask: bits(...bit) });
const inWord = (bit: number) => ({ code: StatusCode.word, mask: bits(bit) });
const input = { status: StatusCode.input, side: 'input' } as const;
const output = { numbered: 'page', everyPage: true, side: 'output' } as const;

const temperature = (index: number): Quantity => ({
  kind: 'temperature',
  stem: 'temp',
  label: 'Temperature',
  code: 0x8d + index,
  class: 'temperature',
  numbered: 'count',
  status: StatusCode.temperature,
  fallback: inWord(2),
  ratings: { rated_max: 0xc0 + index },
  limits: [limitAt('lcrit', 0x53, 4), limitAt('min', 0x52, 5), limitAt('max', 0x51, 6), limitAt('crit', 0x4f, 7)],
});

const fan = (index: number, config: number, command: number, status: number): Quantity => ({
  kind: 'fan',
  stem: 'fan',
  label: 'Fan',
  code: 0x90 + index,
  class: 'fan',
  numbered: 'count',
  status,
  fan: { config, shift: index % 2 ? 0 : 4, command },
});

export const quantities: Readonly<Record<ReadingName, Quantity>> = {
  vin: {
    kind: 'voltage',
    stem: 'vin',
    label: 'Input voltage',
    code: 0x88,
    class: 'vin',
    ...input,
    limits: [limitAt('lcrit', 0x59, 4, 3), limitAt('min', 0x58, 5), limitAt('max', 0x57, 6), limitAt('crit', 0x55, 7)],
    ratings: { rated_min: 0xa0, rated_max: 0xa1 },
    fallback: inWord(3),
  },
  vcap: { kind: 'voltage', stem: 'vcap', label: 'Capacitor voltage', code: 0x8a, class: 'vin' },
  iin: {
    kind: 'current',
    stem: 'iin',
    label: 'Input current',
    code: 0x89,
    class: 'iin',
    ...input,
    limits: [limitAt('max', 0x5d, 1), limitAt('crit', 0x5b, 2)],
    ratings: { rated_max: 0xa2 },
    fallback: { code: StatusCode.input, mask: bits(1) },
  },
  pin: {
    kind: 'power',
    stem: 'pin',
    label: 'Input power',
    code: 0x97,
    class: 'pin',
    ...input,
    limits: [limitAt('max', 0x6b, 0)],
    ratings: { rated_max: 0xa3 },
    fallback: { code: StatusCode.input, mask: bits(0) },
    accumulator: 0x86,
  },
  vout: {
    kind: 'voltage',
    stem: 'vout',
    label: 'Output voltage',
    code: 0x8b,
    class: 'vout',
    ...output,
    status: StatusCode.vout,
    limits: [limitAt('lcrit', 0x44, 4), limitAt('min', 0x43, 5), limitAt('max', 0x42, 6), limitAt('crit', 0x40, 7)],
    ratings: { rated_min: 0xa4, rated_max: 0xa5 },
    fallback: inWord(5),
  },
  iout: {
    kind: 'current',
    stem: 'iout',
    label: 'Output current',
    code: 0x8c,
    class: 'iout',
    ...output,
    status: StatusCode.iout,
    limits: [limitAt('lcrit', 0x4b, 4), limitAt('max', 0x4a, 5), limitAt('crit', 0x46, 7)],
    ratings: { rated_max: 0xa6 },
    fallback: inWord(4),
  },
  pout: {
    kind: 'power',
    stem: 'pout',
    label: 'Output power',
    code: 0x96,
    class: 'pout',
    ...output,
    status: StatusCode.iout,
    limits: [limitAt('max', 0x6a, 0), limitAt('crit', 0x68, 1), limitAt('cap', 0x31, 2)],
    ratings: { rated_max: 0xa7 },
    accumulator: 0x87,
  },
  temp1: temperature(0),
  temp2: temperature(1),
  temp3: temperature(2),
  fan1: fan(0, 0x3a, 0x3b, StatusCode.fans12),
  fan2: fan(1, 0x3a, 0x3c, StatusCode.fans12),
  fan3: fan(2, 0x3d, 0x3e, StatusCode.fans34),
  fan4: fan(3, 0x3d, 0x3f, StatusCode.fans34),
  duty_cycle: { kind: 'duty', stem: 'duty_cycle', label: 'Switching duty cycle', code: 0x94, everyPage: true },
  frequency: {
    kind: 'frequency',
    stem: 'switching',
    label: 'Switching frequency',
    code: 0x95,
    scale: 0.001,
    decimals: 3,
    everyPage: true,
  },
};

/** Some supplies give the mains frequency in READ_FREQUENCY, in place of the switching frequency. */
export const mainsFrequency: Quantity = {
  kind: 'mains_frequency',
  stem: 'input',
  label: 'Mains frequency',
  code: quantities.frequency.code,
};

/** Below this, an input is no mains. */
export const minMainsVolts = 80;

/** Whether READ_FREQUENCY is in hertz of the mains, although the standard says kHz of the converter. */
export const isMainsFrequency = (frequency: number, volts: number): boolean =>
  frequency >= 45 && frequency <= 64 && volts >= minMainsVolts;

/** Marks an input reading that later pages may have too. Only those are numbered, so the first keeps its name. */
export const perPhase = (quantity: Quantity): Quantity =>
  quantity.numbered ? quantity : { ...quantity, numbered: 'further' };

/** Returns the quantity with only the named limits, and no ratings. */
export function withLimits(quantity: Quantity, ...names: LimitKind[]): Quantity {
  return { ...quantity, limits: quantity.limits?.filter(({ name }) => names.includes(name)), ratings: undefined };
}

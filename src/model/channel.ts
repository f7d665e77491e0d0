/** Every kind of channel, with the unit of its numbers and the decimals worth showing. */
export const kinds = {
  voltage: { unit: 'V', precision: 2 },
  current: { unit: 'A', precision: 2 },
  power: { unit: 'W', precision: 1 },
  energy: { unit: 'kWh', precision: 3 },
  temperature: { unit: '°C', precision: 1 },
  humidity: { unit: '%', precision: 1 },
  fan: { unit: 'rpm', precision: 0 },
  duty: { unit: '%', precision: 0 },
  frequency: { unit: 'MHz', precision: 0 },
  mains_frequency: { unit: 'Hz', precision: 1 },
  duration: { unit: 's', precision: 0 },
  charge: { unit: '%', precision: 0 },
  load: { unit: '%', precision: 0 },
  flow: { unit: 'L/h', precision: 1 },
  alarm: { binary: true },
  alert: { binary: true },
  flag: { binary: true },
  text: {},
  setting: {},
} as const;

export type Kind = keyof typeof kinds;

export function traitsOf(kind: Kind): { unit?: string; precision?: number; binary?: boolean } {
  return kinds[kind];
}

/** A number in its kind's unit, a boolean for `ON` and `OFF`, text, or null while it cannot be read. */
export type Value = number | boolean | string | null;

export type LimitName =
  'lcrit' | 'min' | 'max' | 'crit' | 'emergency' | 'cap' | 'cap_min' | 'cap_max' | 'rated_min' | 'rated_max';
export type Limits = Partial<Record<LimitName, number>>;

/** How prominent a channel is in Home Assistant. `hidden` is diagnostic and disabled until the user enables it. */
export type Visibility = 'primary' | 'diagnostic' | 'hidden';

/** How much of this machine a power reading covers. */
export type Scope =
  /** All that the machine draws from the mains. Two such meters give the same figure. */
  | 'wall'
  /** What one supply draws or delivers. Several supplies add up. */
  | 'supply_input'
  | 'supply_output'
  /** The whole mainboard, measured or estimated. */
  | 'board'
  /** All the CPU packages that its device knows, with their integrated graphics. */
  | 'cpu'
  /** One discrete graphics card. */
  | 'card';

export interface Channel {
  kind: Kind;
  /** `[a-z0-9_-]+`; the last level of the topic. */
  name: string;
  /** What people see. It appears beside the device's name only, so it must say what is measured: `12 V current`. */
  label: string;
  /** Default `primary`. */
  visibility?: Visibility;
  /** For a `text` channel that holds a number, because no kind fits it: that number's unit. */
  unit?: string;
  /** The decimals that are published and shown, if the default for its kind is too coarse. */
  decimals?: number;
  /** The limits that firmware or the user has set. A chip's power-on defaults are left out. */
  limits?: Limits;
  /** Temperature: the value that counts as heat for the fan rules, in place of `crit` or `emergency`. Null for none. */
  critical?: number | null;
  /** Temperature: its `crit` is left out as a power-on default. Its device has `alarm/any` all the same. */
  hasFactoryCritical?: boolean;
  /** Temperature: it belongs to a CPU, so no fan is held slow while it cannot be read. */
  cpu?: boolean;
  /** The chip reports that no sensor is connected to this input, so its `None` is no fault. */
  unconnected?: boolean;
  /** It is computed from several polls, so the lack of a first value does not mean that it is unused. */
  derived?: boolean;
  /** Fan: it stops by design while the load is low, so 0 rpm does not mean that it is missing. */
  mayStandStill?: boolean;
  /** Alert: it can be raised by its device's absence, so it must be shown while the device is offline. */
  shownOffline?: boolean;
  /** The extremes that the chip itself has recorded. */
  recorded?: { lowest?: number; highest?: number };
  /** The key of the reading that this alarm or setting belongs to. Excluding that reading excludes this too. */
  of?: string;
  /** Power: this is the device's total, at its input or its DC output. It gets a kWh total by default. */
  total?: boolean;
  /**
   * Power: what the summary may count it as. Leave it out if it may be the power of something else than this machine.
   * Temperature: `cpu` makes it the CPU's in the summary, without the effect on fans that the trait `cpu` has.
   */
  measures?: Scope;
  /** Energy: the power channel that the device counts here. It is left out if that one gets no total, or is rescaled. */
  totalOf?: Channel;
  /** Power and energy: which side of a supply is measured, where that is known. */
  side?: 'input' | 'output';
  /** Power and energy: a reading that implies more watts than this is not added to a total. Default 50 kW. */
  maxWatts?: number;
  /** Alarm or temperature: it means nothing, as when nobody set its limit. It stays out of `alarm/any` and fan safety. */
  ignored?: boolean;
  /** Alarm: the key of a text channel that says what is wrong. That text is then given as the cause. */
  explainedBy?: string;
  /** Alarm: it reports a critical temperature, so it counts as heat for the fan rules. */
  overheat?: boolean;
}

/** `voltage/12v`: a channel's key within its device, and its topic below the device's. */
export function keyOf(channel: Pick<Channel, 'kind' | 'name'>): string {
  return `${channel.kind}/${channel.name}`;
}

/** Whether it is a measurement that a working sensor always gives, unlike a total or a battery's time left. */
export function isInput({ kind, derived }: Channel): boolean {
  return !derived && kind !== 'energy' && kind !== 'duration' && traitsOf(kind).unit !== undefined;
}

/** A plain decimal: no exponent, float noise or trailing zeros. */
export function formatNumber(value: number, decimals = 3): string {
  if (Math.abs(value) >= 1e21) return BigInt(value).toString();
  // Six decimals is the finest that String() writes without an exponent.
  return String(Number(value.toFixed(decimals)));
}

/** Rounds to the number that `formatNumber` would write. Adding 0 turns -0 into 0. */
export function roundTo(value: number, decimals = 3): number {
  return Number(value.toFixed(decimals)) + 0;
}

/** A power of a few milliwatts keeps its microwatts. */
const decimalsOf = (kind: Kind, value: Value): number =>
  kind === 'energy' || (kind === 'power' && Math.abs(Number(value)) < 0.01) ? 6 : 3;

/** A value as its topic carries it. */
export function formatValue(kind: Kind, value: Value, decimals = decimalsOf(kind, value)): string {
  if (typeof value === 'number') return formatNumber(value, decimals);
  if (typeof value === 'boolean') return value ? 'ON' : 'OFF';
  // An empty payload would delete the retained topic.
  return value || 'None';
}

/** A value as JSON carries it: numbers rounded as in topics, `ON` and `OFF` as words, null for `None`. */
export function jsonValue(kind: Kind, value: Value, decimals = decimalsOf(kind, value)): number | string | null {
  if (typeof value === 'number') return roundTo(value, decimals);
  return value === null ? null : formatValue(kind, value);
}

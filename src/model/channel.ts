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

export interface Channel {
  kind: Kind;
  /** `[a-z0-9_-]+`; the last level of the topic. */
  name: string;
  /** For people. It stands alone beside the device's name, so it says what is measured: `12 V current`. */
  label: string;
  /** Default `primary`. */
  visibility?: Visibility;
  /** Text: the unit of a number that no kind fits. */
  unit?: string;
  /** The decimals that are published and shown, where its kind's are too few. */
  decimals?: number;
  /** Only limits that someone set. */
  limits?: Limits;
  /** Temperature: where it releases every held fan, if not at its `crit` or `emergency` limit. Null: nowhere. */
  critical?: number | null;
  /** Temperature: it is a CPU's, so fans are not held slow while it is silent. */
  cpu?: boolean;
  /** It has only ever shown that nothing is connected, so its `None` is no fault. */
  unconnected?: boolean;
  /** It is worked out from several samples, so it starts enabled even with no value. */
  derived?: boolean;
  /** Fan: a supply's, which may stand still for as long as the load is low. It starts enabled even so. */
  mayStandStill?: boolean;
  /** Alert: it can be raised by its device's absence, so it must be shown while the device is offline. */
  shownOffline?: boolean;
  /** The chip's own record. */
  recorded?: { lowest?: number; highest?: number };
  /** The key of the reading that this alarm or setting belongs to. Excluding that reading excludes this too. */
  of?: string;
  /** Power: this is the device's total, at its input or its DC output. It gets a kWh total by default. */
  total?: boolean;
  /** Energy: the power whose total it is. It is left out where the config gives that power no total, or rescales it. */
  totalOf?: Channel;
  /** Power and energy: which side of a supply is measured, where that is known. */
  side?: 'input' | 'output';
  /** Power and energy: no total gains more than this many watts could give. Default 50 kW. */
  maxWatts?: number;
  /** Alarm or temperature: it means nothing, as when nobody set its limit. It stays out of `alarm/any` and fan safety. */
  ignored?: boolean;
  /** Alarm: a critical temperature, which releases every held fan. */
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
  // Most readings have no more decimals than are shown, and toFixed is slow.
  if (decimals >= 3 ? Math.round(value * 1000) / 1000 === value : Number.isInteger(value)) return String(value);
  // Six decimals is the finest that String() writes without an exponent.
  return String(Number(value.toFixed(decimals)));
}

/** The number that `formatNumber` writes, for JSON. */
export function roundTo(value: number, decimals = 3): number {
  return Number(value.toFixed(decimals)) + 0;
}

const decimalsOf = (kind: Kind): number => (kind === 'energy' ? 6 : 3);

/** A value as its topic carries it. */
export function formatValue(kind: Kind, value: Value, decimals = decimalsOf(kind)): string {
  if (typeof value === 'number') return formatNumber(value, decimals);
  if (typeof value === 'boolean') return value ? 'ON' : 'OFF';
  // An empty payload would delete the retained topic.
  return value || 'None';
}

/** A value as JSON carries it: numbers rounded as in topics, `ON` and `OFF` as words, null for `None`. */
export function jsonValue(kind: Kind, value: Value, decimals = decimalsOf(kind)): number | string | null {
  if (typeof value === 'number') return roundTo(value, decimals);
  return value === null ? null : formatValue(kind, value);
}

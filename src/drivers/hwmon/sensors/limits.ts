import type { LimitName, Limits } from '../../../model/channel.js';
import { decodeRaw, type HwmonSensor } from './sensor.js';
import { hasUnit } from './types.js';

/** Limits that the chip compares a reading with. */
export const thresholds = ['lcrit', 'min', 'max', 'crit', 'emergency', 'cap'] as const;
export const limitItems: readonly LimitName[] = [...thresholds, 'cap_min', 'cap_max', 'rated_min', 'rated_max'];

export const thresholdLabels = {
  lcrit: 'critical minimum',
  min: 'minimum',
  max: 'maximum',
  crit: 'critical limit',
  emergency: 'emergency limit',
  cap: 'cap',
} as const;

/** Raw numbers by file. A file that is missing could not be read, or is not read. */
export type RawValues = ReadonlyMap<string, number>;

export interface LimitInfo {
  /** The limits that someone has set. */
  limits: Limits;
  /** The limits that were read but hold no meaningful value. */
  unset: Set<string>;
  /** The limits that may raise alarms though nobody chose them: unset ones, and plausible power-on values. */
  defaults: Set<string>;
}

/** What is known about where a chip's limit values came from. */
export interface LimitOrigin {
  /** The chip's minima and maxima are arbitrary power-on numbers. */
  limitsAreRandom: boolean;
  /** The files that the bridge has written. */
  writtenFiles: ReadonlySet<string>;
}

/** The millivolts of an 8-bit limit that is all ones: on Super I/O chips, plain and halved, then on LM85-like chips. */
const fullScales = [2040, 2780, 2805, 3060, 4080, 5559, 5610, 6120, 8160, 2988, 3320, 4383, 6641, 15_938];

function isFullScale({ prefix, stem, pmbus }: HwmonSensor, raws: RawValues, item: string): boolean {
  const raw = raws.get(`${stem}_${item}`) ?? NaN;
  if (pmbus) return false;
  if (prefix === 'temp') return raw >= 127_000 && raw <= 128_000;
  // If someone set the minimum, a maximum at full scale may be intended.
  if (prefix !== 'in' || item !== 'max' || (raws.get(`${stem}_min`) ?? 0) !== 0) return false;
  return fullScales.some((millivolts) => Math.abs(raw - millivolts) <= 2);
}

/** Whether a chip has so many minima above their maxima that those which are in order are so by chance. */
export function hasRandomLimits(sensors: readonly HwmonSensor[], raws: RawValues): boolean {
  const inverted = sensors.filter((sensor) => {
    const { type, stem, invalidLimits, pmbus } = sensor;
    // Firmware that sets only a maximum leaves the minimum at full scale, which is not a sign of random limits.
    if (isFullScale(sensor, raws, 'min')) return false;
    const [min, max] = ['min', 'max'].map((item) => decodeRaw(type, invalidLimits, raws.get(`${stem}_${item}`) ?? NaN));
    return !pmbus && max !== 0 && (min ?? NaN) > (max ?? NaN);
  });
  return inverted.length >= (sensors[0]?.family.randomLimits ? 1 : 2);
}

function dropImpossible({ prefix, family }: HwmonSensor, limits: Limits): void {
  for (const [low, high] of [
    ['min', 'max'],
    ['lcrit', 'crit'],
  ] as const) {
    if ((limits[low] ?? -Infinity) < (limits[high] ?? Infinity)) continue;
    delete limits[low];
    delete limits[high];
  }
  for (const item of ['max', 'crit', 'emergency', 'cap', 'cap_max', 'rated_max'] as const) {
    const value = limits[item] ?? NaN;
    // A critical temperature at or below freezing would hold every fan at full speed. A freezer's maximum is real.
    if (value === 0 || (value < 0 && prefix === 'temp' && (item !== 'max' || family.superIo))) delete limits[item];
  }
  if (prefix === 'fan' && limits.min === 0) delete limits.min;
}

/** Sorts a sensor's limits into real ones and those that only show what a register holds at power-on. */
export function classifyLimits(sensor: HwmonSensor, raws: RawValues, origin?: LimitOrigin): LimitInfo {
  const { type, stem, prefix, family } = sensor;
  const limits: Limits = {};
  const read = limitItems.filter((item) => hasUnit(type) && sensor.items.has(item) && raws.has(`${stem}_${item}`));
  for (const item of read) {
    const value = decodeRaw(type, sensor.invalidLimits, raws.get(`${stem}_${item}`) ?? NaN);
    if (value !== null) limits[item] = value;
  }
  const unwritten = thresholds.filter((item) => item in limits && !origin?.writtenFiles.has(`${stem}_${item}`));
  const isFactory = (item: string, key: string): boolean =>
    family.factoryLimits?.[`${key}_${item}`] === raws.get(`${stem}_${item}`);
  dropImpossible(sensor, limits);

  for (const item of unwritten) {
    const isPaired = item === 'min' || item === 'max';
    const isAtExtreme = isFullScale(sensor, raws, item) || (isFactory(item, stem) && !raws.get(`${stem}_min`));
    if (isAtExtreme || (isPaired && origin?.limitsAreRandom)) delete limits[item];
    if (isAtExtreme && item === 'max' && limits.min === 0) delete limits.min;
  }
  const isDefault = (item: LimitName): boolean =>
    !(item in limits) || isFactory(item, prefix) || (prefix === 'in' && item === 'min' && limits.min === 0);
  return {
    limits,
    unset: new Set(read.filter((item) => !(item in limits))),
    defaults: new Set(sensor.pmbus ? [] : unwritten.filter(isDefault)),
  };
}

/** Whether an alarm can only come from limits that nobody set. `limit` is undefined for a sensor's general alarm. */
export function lacksLimit(sensor: HwmonSensor, { unset }: LimitInfo, limit: string | undefined): boolean {
  if (limit) return unset.has(limit);
  const present = thresholds.filter((item) => sensor.items.has(item));
  return present.length > 0 && present.every((item) => unset.has(item));
}

/** The range of readings so far inside a sensor's limits that not even hysteresis could keep an alarm on. */
export function alarmFreeRange({ prefix }: HwmonSensor, limits: Limits): [low: number, high: number] {
  const margin = (limit: number): number => (prefix === 'temp' ? 10 : Math.abs(limit) * 0.03);
  const lows = [limits.lcrit, limits.min].flatMap((limit) => (limit === undefined ? [] : limit + margin(limit)));
  const highs = [limits.max, limits.crit, limits.emergency, limits.cap].flatMap((limit) =>
    limit === undefined ? [] : limit - margin(limit),
  );
  return [Math.max(...lows), Math.min(...highs)];
}

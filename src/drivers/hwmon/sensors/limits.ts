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
  /** The limits that may set the chip's alarm though nobody chose them: unset ones, and a minimum of 0 V. */
  defaults: Set<string>;
  /** Its critical limit is left out because it is a power-on value. */
  hasFactoryCritical: boolean;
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

function dropImpossible({ prefix, builtIn }: HwmonSensor, limits: Limits): void {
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
    if (value === 0 || (value < 0 && prefix === 'temp' && (item !== 'max' || builtIn))) delete limits[item];
  }
  if (prefix === 'fan' && limits.min === 0) delete limits.min;
}

/** The items of each of the family's sets of power-on limits that a sensor still has whole. */
function factoryItems({ prefix, stem, family }: HwmonSensor, raws: RawValues): string[] {
  return (family.factoryLimits ?? []).flatMap((set) => {
    const entries = Object.entries(set).map(([file, raw]) => ({ raw, parts: file.split('_') }));
    const isWhole = entries.every(
      ({ raw, parts: [owner, item] }) => (owner === prefix || owner === stem) && raws.get(`${stem}_${item}`) === raw,
    );
    return isWhole ? entries.map(({ parts: [, item = ''] }) => item) : [];
  });
}

const roomTemperatureC = 25;
/** What a register of zero means in the extended range of LM90-like chips, where every limit reads 64 °C lower. */
const extendedRangeMinC = -64;

/** Whether an upper limit lies under room temperature, which shows that nobody set the sensor's limits. */
function isBelowRoom({ prefix, builtIn }: HwmonSensor, limits: Limits, unwritten: readonly LimitName[]): boolean {
  if (prefix !== 'temp' || !(builtIn || limits.min === extendedRangeMinC)) return false;
  return (['max', 'crit'] as const).some(
    (item) => unwritten.includes(item) && (limits[item] ?? NaN) < roomTemperatureC,
  );
}

/** Sorts a sensor's limits into real ones and those that only show what a register holds at power-on. */
export function classifyLimits(sensor: HwmonSensor, raws: RawValues, origin?: LimitOrigin): LimitInfo {
  const { type, stem, prefix } = sensor;
  const limits: Limits = {};
  const read = limitItems.filter((item) => hasUnit(type) && sensor.items.has(item) && raws.has(`${stem}_${item}`));
  for (const item of read) {
    const value = decodeRaw(type, sensor.invalidLimits, raws.get(`${stem}_${item}`) ?? NaN);
    if (value !== null) limits[item] = value;
  }
  const unwritten = thresholds.filter((item) => item in limits && !origin?.writtenFiles.has(`${stem}_${item}`));
  dropImpossible(sensor, limits);
  const factory: readonly string[] = isBelowRoom(sensor, limits, unwritten) ? thresholds : factoryItems(sensor, raws);

  for (const item of unwritten) {
    const isPaired = item === 'min' || item === 'max';
    const isAtExtreme = isFullScale(sensor, raws, item);
    if (isAtExtreme || factory.includes(item) || (isPaired && origin?.limitsAreRandom)) delete limits[item];
    if (isAtExtreme && item === 'max' && limits.min === 0) delete limits.min;
  }
  const isDefault = (item: LimitName): boolean =>
    !(item in limits) || (prefix === 'in' && item === 'min' && limits.min === 0);
  return {
    limits,
    unset: new Set(read.filter((item) => !(item in limits))),
    hasFactoryCritical: factory.includes('crit') && unwritten.includes('crit'),
    defaults: new Set(sensor.pmbus ? [] : unwritten.filter(isDefault)),
  };
}

/** Whether an alarm can only come from limits that nobody set. `limit` is undefined for a sensor's general alarm. */
export function lacksLimit(sensor: HwmonSensor, { unset }: LimitInfo, limit: string | undefined): boolean {
  if (limit) return unset.has(limit);
  const present = thresholds.filter((item) => sensor.items.has(item));
  return present.length > 0 && present.every((item) => unset.has(item));
}

/** The range of readings that are within all of a sensor's limits. */
export function alarmFreeRange(limits: Limits): [low: number, high: number] {
  const { lcrit = -Infinity, min = -Infinity } = limits;
  const { max = Infinity, crit = Infinity, emergency = Infinity, cap = Infinity } = limits;
  return [Math.max(lcrit, min), Math.min(max, crit, emergency, cap)];
}

import { keyOf, type Channel, type Kind, type LimitName, type Limits, type Value } from '../../model/channel.js';
import { plainText, slug } from '../../util/text.js';
import { convertRaw, thresholdReading, type SensorReading, type SensorRecord, type Thresholds } from './codec.js';
import { watchedPart, readingTypes, ipmiSensorTypes, statesOf } from './states.js';

type Reader = (reading: SensorReading) => Value;

/** One channel of a BMC sensor, and how to derive its value from the sensor's reading. */
export interface SensorChannel {
  key: string;
  channel: Channel;
  read: Reader;
  /** Present if the channel is the sensor's numeric value. */
  limits?(thresholds: Thresholds): Limits;
}

export const inputPower: Channel = {
  kind: 'power',
  name: 'input',
  label: 'Input power',
  side: 'input',
  total: true,
  measures: 'wall',
};

const supplyEntity = 10;
const entities: Record<number, string> = { 3: 'CPU', 4: 'drive', 7: 'board', 10: 'supply', 30: 'fan', 32: 'memory' };

interface Quantity {
  kind: Kind;
  /** This noun is appended to a label that does not match `pattern`. */
  noun: string;
  pattern: RegExp;
  toBaseUnit?: (value: number) => number;
}

const temperature: Quantity = { kind: 'temperature', noun: 'temperature', pattern: /temperature/i };
const quantities: Record<number, Quantity> = {
  1: temperature,
  2: { ...temperature, toBaseUnit: (fahrenheit) => (fahrenheit - 32) / 1.8 },
  3: { ...temperature, toBaseUnit: (kelvin) => kelvin - 273.15 },
  4: { kind: 'voltage', noun: 'voltage', pattern: /voltage/i },
  5: { kind: 'current', noun: 'current', pattern: /current/i },
  6: { kind: 'power', noun: 'power', pattern: /power(?! supply)/i },
  18: { kind: 'fan', noun: 'speed', pattern: /speed/i },
};

function quantityOf({ scale, sensorType, entity }: SensorRecord): Quantity | undefined {
  if (scale?.unit === 'percent') {
    if (sensorType === ipmiSensorTypes.fan) return { kind: 'duty', noun: 'duty', pattern: /duty/i };
    return { kind: 'load', noun: 'level', pattern: /usage|load|util/i };
  }
  if (scale?.unit === 19 && entity === supplyEntity)
    return { kind: 'mains_frequency', noun: 'frequency', pattern: /frequency/i };
  return scale && quantities[scale.unit];
}

const limitNames: readonly (LimitName | undefined)[] = ['min', 'lcrit', undefined, 'max', 'crit', 'emergency'];

const isSupply = (record: SensorRecord): boolean =>
  record.sensorType === ipmiSensorTypes.supply && record.readingType === readingTypes.specific;

/** The BMC's name for a sensor. Dell calls that of every supply and CPU "Status". */
function baseName(record: SensorRecord): string {
  const name = plainText(record.name);
  const part = isSupply(record) || !record.scale ? watchedPart(record) : undefined;
  if (part) return name.replace(/[ _]*status$/i, '') || `${part} ${record.instance}`;
  return slug(name) ? name : `Sensor ${record.number}`;
}

const expandAbbreviations = (name: string): string =>
  name
    .replaceAll('_', ' ')
    .replace(/\btemp\b/i, 'temperature')
    .replace(/\bpwr\b/i, 'power')
    .replace(/^./, (first) => first.toUpperCase());

interface Title {
  name: string;
  label: string;
  /** Follows the label if another sensor has the same label. */
  suffix: string;
}

/** Sensors with the same name are told apart by their entity, such as CPU 2, or else by their sensor number. */
function titleOf(record: SensorRecord, all: readonly SensorRecord[]): Title {
  const name = slug(baseName(record)) || 'sensor';
  const label = expandAbbreviations(baseName(record));
  const sameNamed = all.filter((other) => other !== record && slug(baseName(other)) === name);
  if (sameNamed.length === 0 && name !== 'input' && name !== 'any') return { name, label, suffix: '' };
  const { entity, instance, number, lun } = record;
  const isUnique = !sameNamed.some((other) => other.entity === entity && other.instance === instance);
  const place = isUnique && entities[entity] ? `${entities[entity]} ${instance}` : `sensor ${256 * lun + number}`;
  return { name: `${name}_${slug(place)}`, label, suffix: ` (${place})` };
}

const keyed = (channel: Channel, read: Reader): SensorChannel => ({ key: keyOf(channel), channel, read });
function anyBitSet(bits: number): Reader {
  return ({ states }) => (states === undefined ? null : (states & bits) !== 0);
}

function numericChannels(record: SensorRecord, { name, label, suffix }: Title): SensorChannel[] {
  const { scale, states, readingType } = record;
  const quantity = quantityOf(record);
  if (!scale || !quantity) return [];
  const { kind, noun, pattern, toBaseUnit = (value) => value } = quantity;
  const valueOf = (raw: number | undefined): number | null => {
    const value = raw === undefined ? null : convertRaw(scale, raw);
    return value === null ? null : toBaseUnit(value);
  };
  function limits(thresholds: Thresholds): Limits {
    const found: Limits = {};
    for (const [bit, value] of thresholds.map(valueOf).entries())
      if (value !== null && limitNames[bit]) found[limitNames[bit]] = value;
    return found;
  }
  const channel: Channel = {
    kind,
    name,
    label: `${pattern.test(label) ? label : `${label} ${noun}`}${suffix}`,
    visibility: kind === 'voltage' || kind === 'current' ? 'diagnostic' : 'primary',
    // A BMC's limits are about the room too: a Dell's inlet is critical at 47 °C.
    ...(kind === 'temperature' && { critical: null }),
  };
  const number = { ...keyed(channel, ({ raw }) => valueOf(raw)), limits };
  if (readingType !== thresholdReading || states === 0) return [number];
  const alarm = { name, label: `${channel.label} out of range`, of: number.key };
  return [number, keyed({ kind: 'alarm', ...alarm, visibility: 'hidden' }, anyBitSet(states))];
}

function stateChannels(record: SensorRecord, { name, label, suffix }: Title): SensorChannel[] {
  if (record.readingType === readingTypes.redundancy) {
    // Bit 0 means fully redundant, and any other bit means less. With no bit set, redundancy is not configured.
    const read: Reader = ({ states = 0 }) => (states & 0xff ? (states & 0xfe) !== 0 : null);
    return [
      keyed({ kind: 'alarm', name: `${name}_lost`, label: `${label} lost${suffix}`, visibility: 'diagnostic' }, read),
    ];
  }
  // A server has dozens of drives and memory modules, and `alarm/any` names the one that is at fault.
  const visibility = isSupply(record) ? 'diagnostic' : 'hidden';
  return statesOf(record).map(({ bits, kind, key, text }) =>
    keyed({ kind, name: `${name}_${key}`, label: `${label} ${text}${suffix}`, visibility }, anyBitSet(bits)),
  );
}

/** One record for each of the sensors that share a record. If its name ends in a number, that is the first sensor's. */
function unshare(record: SensorRecord): SensorRecord[] {
  if (!record.shared) return [record];
  const [, stem = '', digits] = /^(.*?)(\d*)$/s.exec(baseName(record)) ?? [];
  const first = digits ? Number(digits) : record.shared.first;
  return Array.from({ length: Math.min(record.shared.count, 0xff - record.number) }, (_, at) => ({
    ...record,
    name: `${digits ? stem : `${stem} `}${first + at}`,
    number: record.number + at,
  }));
}

/** The channels of each sensor that has any. On HP's BMCs, sensors without thresholds give numbers too. */
export function sensorChannels(records: readonly SensorRecord[], isHp: boolean): Map<SensorRecord, SensorChannel[]> {
  const hasNumber = (record: SensorRecord): boolean =>
    (record.readingType === thresholdReading || isHp) && quantityOf(record) !== undefined;
  // These sensors are named without regard to the others, because their topics are promised to stay as they are.
  const main = records.filter(
    (record) =>
      (hasNumber(record) && !record.scale?.hasRedundantUnit) ||
      isSupply(record) ||
      record.readingType === readingTypes.redundancy,
  );
  const others = records
    .filter((record) => !main.includes(record) && (hasNumber(record) || statesOf(record).length > 0))
    .flatMap(unshare);
  const all = [...main, ...others];
  const usedKeys = new Set<string>();
  return new Map(
    all.map((record, at) => {
      const title = titleOf(record, at < main.length ? main : all);
      const channels = [...(hasNumber(record) ? numericChannels(record, title) : []), ...stateChannels(record, title)];
      return [record, channels.filter(({ key }) => !usedKeys.has(key) && usedKeys.add(key))];
    }),
  );
}

import { keyOf, type Channel } from '../../../model/channel.js';
import { slug } from '../../../util/text.js';
import type { Family } from '../families/family.js';
import type { FileGroup } from './file-groups.js';
import { hasWords, plainLabel } from './labels.js';
import { sensorTypes, type SensorType, type TypeName } from './types.js';

/** One thing that a chip measures, with all its files. */
export interface HwmonSensor
  extends FileGroup, Pick<Channel, 'name' | 'label' | 'total' | 'measures' | 'side' | 'visibility' | 'mayStandStill'> {
  type: SensorType;
  family: Partial<Family>;
  /** The item that holds its reading, if any does. */
  input: string | undefined;
  /** Raw numbers that are never a value: as a reading, and as a limit. */
  invalidReadings: readonly number[];
  invalidLimits: readonly number[];
  /** Raw readings that mean "nothing is connected". A temperature among them is real right after a reading near it. */
  placeholders?: readonly number[];
  /** On a Super I/O thermometer, the raw number from which it may be an open input. */
  floatingFrom?: number;
  /** The sensor is on a chip that measures a part of the computer. */
  builtIn?: boolean;
  /** The items that hold the recorded low and high, if they do not have the standard names. */
  extremeItems?: { lowest: string; highest: string };
  /** The sensor is on a PMBus chip. */
  pmbus?: boolean;
  /** What its settings are named after, if not its stem. */
  settingStem?: string;
}

/** The texts of a chip's files that never change, such as labels, by file. */
export type Labels = ReadonlyMap<string, string>;

const none: readonly number[] = [];
/** The ends of an 8-bit thermometer's scale, which an open or unpowered input gives. */
const openInputTemperatures: readonly number[] = [-127_000, 127_000];

/** Builds a sensor by the hwmon standard's rules. It is named after the label `text` if that contains a letter. */
export function standardSensor(group: FileGroup, text: string, family: Partial<Family> = {}): HwmonSensor {
  const type: SensorType = sensorTypes[group.prefix as TypeName];
  const unnamed = group.prefix === 'cpu' ? `${group.stem}_vid` : group.stem;
  return {
    type,
    family,
    // With a spread, V8 gives each such object a hidden class of its own.
    prefix: group.prefix,
    number: group.number,
    stem: group.stem,
    items: group.items,
    name: hasWords(text) ? slug(text) : unnamed,
    label: plainLabel(type, group.number, text),
    input: ['input', 'average', 'vid'].find((item) => group.items.has(item)),
    invalidReadings: group.prefix === 'temp' ? openInputTemperatures : none,
    invalidLimits: none,
  };
}

export const readingKey = ({ type, name }: HwmonSensor): string => keyOf({ kind: type.kind, name });

export const isSensor = ({ prefix }: FileGroup): boolean => prefix in sensorTypes;

/** Puts the stem before each name that two sensors of a kind share, so that their topics differ. */
export function makeNamesUnique(sensors: HwmonSensor[]): HwmonSensor[] {
  const namesOf = ({ type, name, items }: HwmonSensor): string[] =>
    [name, ...(items.has('input') && items.has('average') ? [`${name}_average`] : [])].map((n) => `${type.kind}/${n}`);
  // A prefixed name can in turn clash with a third sensor's name, so this repeats.
  for (let clashes = true; clashes;) {
    const uses = new Map<string, number>();
    for (const key of sensors.flatMap(namesOf)) uses.set(key, (uses.get(key) ?? 0) + 1);
    const clashing = sensors.filter(
      (sensor) => sensor.name !== sensor.stem && namesOf(sensor).some((key) => uses.get(key) !== 1),
    );
    for (const sensor of clashing) sensor.name = `${sensor.stem}_${sensor.name}`;
    clashes = clashing.length > 0;
  }
  return sensors;
}

/** Unhides a chip's temperatures if all are hidden, as on a CPU that reports only its cores. */
export function unhideIfAllHidden(sensors: readonly HwmonSensor[]): void {
  const thermometers = sensors.filter(({ prefix, input }) => prefix === 'temp' && input);
  if (thermometers.some(({ visibility }) => visibility !== 'hidden')) return;
  for (const sensor of thermometers) sensor.visibility = undefined;
}

/** A raw number in its kind's unit, or null if no sensor could have measured it. */
export function decodeRaw(
  { divisor, plausible }: SensorType,
  placeholders: readonly number[],
  raw: number,
): number | null {
  const value = raw / divisor;
  return value >= plausible[0] && value <= plausible[1] && !placeholders.includes(raw) ? value : null;
}

import { keyOf, type Channel } from '../../../model/channel.js';
import { slug } from '../../../util/text.js';
import type { Family } from '../families/family.js';
import type { Group } from './groups.js';
import { hasWords, plainLabel } from './labels.js';
import { sensorTypes, type SensorType, type TypeName } from './types.js';

export type { Group };

/** One thing that a chip measures, with all its files. */
export interface Sensor
  extends Group, Pick<Channel, 'name' | 'label' | 'total' | 'side' | 'visibility' | 'mayStandStill'> {
  type: SensorType;
  family: Partial<Family>;
  /** The item that holds its reading, if any does. */
  input: string | undefined;
  /** Raw numbers that are never a value: as a reading, and as a limit. */
  noReading: readonly number[];
  noLimit: readonly number[];
  /** The items that hold its recorded low and high, where they have other names than usual. */
  records?: { lowest: string; highest: string };
  /** It is on a PMBus chip. */
  pmbus?: boolean;
  /** What its settings are named after, if not its stem. */
  settingStem?: string;
}

/** The texts of a chip's files that never change, such as labels, by file. */
export type Labels = ReadonlyMap<string, string>;

const none: readonly number[] = [];
/** The ends of an 8-bit thermometer's scale, which an open or unpowered input gives. */
const openThermometer: readonly number[] = [-127_000, 127_000];

/** A sensor by the standard's rules, called after `text` if that has a word in it. */
export function standardSensor(group: Group, text: string, family: Partial<Family> = {}): Sensor {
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
    noReading: group.prefix === 'temp' ? openThermometer : none,
    noLimit: none,
  };
}

export const readingKey = ({ type, name }: Sensor): string => keyOf({ kind: type.kind, name });

export const isSensor = ({ prefix }: Group): boolean => prefix in sensorTypes;

/** Puts the stem before each name that two sensors of a kind share, so that neither passes for the other. */
export function tellApart(sensors: Sensor[]): Sensor[] {
  const namesOf = ({ type, name, items }: Sensor): string[] =>
    [name, ...(items.has('input') && items.has('average') ? [`${name}_average`] : [])].map((n) => `${type.kind}/${n}`);
  // A new name can in turn be the label of a third.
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

/** A CPU that tells only of its cores must still show a temperature. */
export function showLoneCores(sensors: readonly Sensor[]): void {
  const thermometers = sensors.filter(({ prefix, input }) => prefix === 'temp' && input);
  if (thermometers.some(({ visibility }) => visibility !== 'hidden')) return;
  for (const sensor of thermometers) sensor.visibility = undefined;
}

/** A raw number in its kind's unit, or null if no sensor could have measured it. */
export function measure({ per, plausible }: SensorType, placeholders: readonly number[], raw: number): number | null {
  const value = raw / per;
  return value >= plausible[0] && value <= plausible[1] && !placeholders.includes(raw) ? value : null;
}

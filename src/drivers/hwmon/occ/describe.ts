import type { Channel } from '../../../model/channel.js';
import type { ChipLayout, ValueSource } from '../describe/chip-layout.js';
import { describeSensor } from '../describe/sensor.js';
import type { Registers } from '../files/registers.js';
import type { FileGroup } from '../sensors/file-groups.js';
import { decodeRaw, readingKey, type Labels, type HwmonSensor } from '../sensors/sensor.js';
import { extendedSensorWord } from './sensors.js';
import { occStatus, wordDecoder } from './status.js';

const microwatts = 1e6;
/** The driver keeps 16 bits of a cap and checks no range, so more would wrap around. */
const maxCapWatts = 65_535;
/** The driver asks the OCC at most once a second, and until then repeats the old cap. */
const capShowsWithinMs = 2200;
const capSources = { 0: 'unset', 1: 'bmc', 2: 'host' };

function describeUserCap(layout: ChipLayout, sensor: HwmonSensor, registers: Registers): void {
  const { stem, items } = sensor;
  const { state } = layout;
  const file = `${stem}_cap_user`;
  const of = readingKey(sensor);
  const source = { file, decode: (raw: number) => decodeRaw(sensor.type, [], raw) };
  const watts = (item: string): number => (state.rawValues.get(`${stem}_${item}`) ?? NaN) / microwatts;
  if (!state.isWritable(file)) {
    const channel = { name: `${sensor.name}_cap_user`, label: 'User power cap', of };
    return void layout.addChannel({ kind: 'power', ...channel, visibility: 'diagnostic' }, source);
  }
  const min = Math.ceil(watts('cap_min_soft') || watts('cap_min'));
  const max = Math.min(Math.floor(watts('cap_max')), maxCapWatts);
  const hasRange = min >= 1 && min <= max;
  const range = hasRange ? { min, max } : { min: 0, max: 0 };
  const control = { type: 'number', ...range, step: 1, unit: 'W', whole: true, zeroClears: true } as const;
  const write = async (value: unknown): Promise<number> => {
    const raw = Math.round(Number(value)) * microwatts;
    await registers.writeChecked(file, raw, { accepts: (actual) => actual === raw, withinMs: capShowsWithinMs });
    return raw / microwatts;
  };
  const setting = { name: file, label: 'User power cap', control, guarded: true, of };
  if (!layout.addSetting(setting, { files: [file], write }, source)) return;
  for (const item of ['cap_min_soft', 'cap_min', 'cap_max']) {
    if (items.has(item)) layout.limitFiles.add(`${stem}_${item}`);
  }
}

function describePower(layout: ChipLayout, sensor: HwmonSensor, registers: Registers): void {
  const add = (item: string, channel: Omit<Channel, 'name'>, decode: ValueSource['decode']) => {
    if (!sensor.items.has(item)) return;
    const named = { name: `${sensor.name}_${item}`, of: readingKey(sensor), ...channel };
    layout.addChannel(named, { file: `${sensor.stem}_${item}`, decode });
  };
  const watts = (raw: number): number | null => decodeRaw(sensor.type, [], raw);
  // The hwmon standard has milliseconds here, but the OCC gives microseconds.
  const seconds = (raw: number): number | null => (raw >= 0 ? raw / 1e6 : null);
  add('average_interval', { kind: 'duration', label: `${sensor.label} averaged over`, visibility: 'hidden' }, seconds);
  add('cap', { kind: 'power', label: 'Power cap in force' }, watts);
  add('cap_not_redundant', { kind: 'power', label: 'Power cap without redundancy', visibility: 'diagnostic' }, watts);
  add(
    'cap_user_source',
    { kind: 'text', label: 'User power cap set by', visibility: 'diagnostic' },
    wordDecoder(capSources),
  );
  if (sensor.items.has('cap_user')) describeUserCap(layout, sensor, registers);
}

function describeExtended(layout: ChipLayout, group: FileGroup, labels: Labels): void {
  const word = extendedSensorWord(group, labels);
  const name = word ? `${group.stem}_${word}` : group.stem;
  const label = `Extended sensor ${group.number} ${word.toUpperCase()}`.trim();
  const channel = { kind: 'text', name, label, visibility: 'hidden' } as const;
  if (group.items.has('input')) layout.addChannel(channel, `${group.stem}_input`);
  if (!group.items.has('flags')) return;
  const flags = { ...channel, name: `${name}_flags`, label: `${label} flags`, of: `text/${name}` };
  layout.addChannel(flags, `${group.stem}_flags`);
}

export interface OccFiles {
  groups: readonly FileGroup[];
  sensors: readonly HwmonSensor[];
  labels: Labels;
  /** The path of each file of the parent device, by its name. */
  parent: ReadonlyMap<string, string>;
}

/** Adds the sensors, power caps and status of a POWER processor's On-Chip Controller (OCC). */
export function describeOcc(
  layout: ChipLayout,
  { groups, sensors, labels, parent }: OccFiles,
  registers: Registers,
): void {
  for (const sensor of sensors) {
    describeSensor(layout, sensor);
    if (sensor.prefix === 'power') describePower(layout, sensor, registers);
  }
  for (const group of groups) if (group.prefix === 'extn') describeExtended(layout, group, labels);
  for (const { file, name = file, decode, ...channel } of occStatus) {
    const path = parent.get(file);
    if (path) layout.addChannel({ ...channel, name, visibility: 'diagnostic' }, { file: path, decode });
  }
}

import { slug } from '../../../util/text.js';
import type { FileGroup } from '../sensors/file-groups.js';
import { numberDuplicateLabels, withNoun } from '../sensors/labels.js';
import {
  isSensor,
  unhideIfAllHidden,
  standardSensor,
  makeNamesUnique,
  type Labels,
  type HwmonSensor,
} from '../sensors/sensor.js';
import { sensorTypes } from '../sensors/types.js';

/** Besides labels, the files that say what an OCC's channel is. `type` is the 2018 document's name for `fru_type`. */
export const occNamingItems = ['label', 'fru_type', 'type', 'flags'];

const fruTypes: Record<string, string> = {
  0: 'Core',
  1: 'Memory buffer',
  2: 'DIMM',
  3: 'Memory controller and DRAM',
  4: 'GPU',
  5: 'GPU memory',
  6: 'Vdd regulator',
  7: 'PMIC',
  8: 'External memory sensor',
  9: 'IO ring',
};

/** Runs of consecutive power function ids: the first id, and the part that each id in the run supplies. */
const perProcessor = (what: string): string[] => [0, 1, 2, 3].map((processor) => `Processor ${processor} ${what}`);
const powerFunctions = new Map(
  (
    [
      [1, [...perProcessor('memory'), ...perProcessor('Vdd'), ...perProcessor('cache and IO')]],
      [13, ['IO A', 'IO B', 'IO C', 'Fans A', 'Fans B', 'Storage A', 'Storage B']],
      [22, ['Whole system', 'Memory cache', 'GPU 0']],
      [29, ['GPU 1', 'GPU 2', 'GPU 3', 'GPU 4', 'GPU 5']],
    ] as const
  ).flatMap(([first, names]) => names.map((name, index) => [String(first + index), name])),
);
const powerWords: Record<string, string> = { system: 'Whole system', proc: 'Processor', vdd: 'Vdd', vdn: 'Vdn' };

const inMegahertz = { ...sensorTypes.freq, divisor: 1 };

function namedSensor(group: FileGroup, words: string): HwmonSensor {
  const sensor = standardSensor(group, words);
  return words ? { ...sensor, label: withNoun(sensor.type, words) } : sensor;
}

function temperatureSensor(group: FileGroup, labels: Labels): HwmonSensor {
  const { stem, items } = group;
  const id = Number(labels.get(`${stem}_label`));
  const fru = labels.get(`${stem}_fru_type`) ?? labels.get(`${stem}_type`) ?? '';
  const isPower10 = items.has('max');
  const onlyAlarm = items.has('alarm') && !items.has('input');
  const part = onlyAlarm && !isPower10 ? 'Regulator' : Object.hasOwn(fruTypes, fru) ? fruTypes[fru] : undefined;
  // On POWER10 the top byte says processor or DIMM, and the low 16 bits which one.
  const instance = Number.isInteger(id) ? (id >= 0xc0000000 ? id & 0xffff : id) : group.number;
  const sensor = namedSensor(group, `${part ?? 'Sensor'} ${instance}`);
  if (part === 'Core') Object.assign(sensor, { visibility: 'hidden', measures: 'cpu' } satisfies Partial<HwmonSensor>);
  // The id stays in the name: if the firmware renumbers its list, no topic passes to another part.
  sensor.name = `${stem}_${sensor.name}`;
  // The 5.10 stable kernels put a POWER10 temperature in the `alarm` file.
  if (onlyAlarm && isPower10) sensor.input = 'alarm';
  return sensor;
}

function powerSensor(group: FileGroup, label: string): HwmonSensor {
  if (group.items.has('cap_user'))
    return { ...standardSensor(group, 'System'), total: true, side: 'output', measures: 'board' };
  const [, purpose = ''] = label.split('_');
  const words = Object.hasOwn(powerWords, purpose) ? powerWords[purpose] : powerFunctions.get(purpose);
  return namedSensor(group, words ?? '');
}

export function occSensors(groups: readonly FileGroup[], labels: Labels): HwmonSensor[] {
  const sensors = makeNamesUnique(
    groups.filter(isSensor).map((group): HwmonSensor => {
      if (group.prefix === 'temp') return temperatureSensor(group, labels);
      if (group.prefix === 'power') return powerSensor(group, labels.get(`${group.stem}_label`) ?? '');
      return {
        ...standardSensor(group, ''),
        ...(group.prefix === 'freq' && { type: inMegahertz, visibility: 'diagnostic' }),
      };
    }),
  );
  numberDuplicateLabels(sensors);
  unhideIfAllHidden(sensors);
  return sensors;
}

/** Decodes an extended sensor's label, which is four letters in hex. Empty if bit 7 of its flags makes it a number. */
export function extendedSensorWord({ stem }: FileGroup, labels: Labels): string {
  const label = labels.get(`${stem}_label`) ?? '';
  const isNumber = parseInt(labels.get(`${stem}_flags`) ?? '', 16) & 0x80;
  return !isNumber && /^[0-9a-f]{8}$/i.test(label) ? slug(Buffer.from(label, 'hex').toString('latin1')) : '';
}

import type { Visibility } from '../../../model/channel.js';
import type { Chip } from '../detect/chip.js';
import type { Group } from './groups.js';
import { hasWords, lookOf, numberTwins, plainLabel } from './labels.js';
import { pmbusLabels, pmbusPlaceholders } from './pmbus.js';
import { isSensor, showLoneCores, standardSensor, tellApart, type Labels, type Sensor } from './sensor.js';
import type { SensorType, TypeName } from './types.js';

type Owner = Pick<Chip, 'name' | 'device' | 'family'>;

function asPmbus(sensor: Sensor): void {
  sensor.pmbus = true;
  const placeholders = pmbusPlaceholders[sensor.prefix as TypeName] ?? [];
  sensor.noLimit = placeholders;
  sensor.noReading = [...sensor.noReading, ...placeholders];
  if (sensor.prefix === 'power') sensor.side = sensor.name.startsWith('pin') ? 'input' : 'output';
}

/** As under the direct driver: the only input, else the only output. */
function markPmbusTotal(sensors: readonly Sensor[]): void {
  const onSide = (wanted: string): Sensor[] => sensors.filter(({ side }) => side === wanted);
  const [total, another] = [onSide('input'), onSide('output')].find(({ length }) => length > 0) ?? [];
  if (total && !another) total.total = true;
}

function usualVisibility({ prefix, family, pmbus }: Sensor, isNamed: boolean): Visibility | undefined {
  if (prefix === 'freq' || prefix === 'cpu') return 'diagnostic';
  if (family.supply || pmbus) return undefined;
  // Without a label nobody knows which rail it is, nor how it is divided down.
  if (prefix === 'in') return isNamed ? 'diagnostic' : 'hidden';
  return prefix === 'curr' && isNamed ? 'diagnostic' : undefined;
}

/** Gives a sensor what its family knows of it. `isAlone` if the chip has no other of its type. */
function dress(sensor: Sensor, labels: Labels, { name: chipName, family }: Owner, isAlone: boolean): void {
  const { stem, type, number } = sensor;
  const text = labels.get(`${stem}_label`) ?? labels.get(`${family.sharedLabels?.[stem]}_label`) ?? '';
  const look = lookOf(hasWords(text) ? text : stem, type, chipName, family);
  const known = family.channels?.[stem];
  sensor.type = look?.type ?? type;
  sensor.name = known?.name ?? look?.name ?? sensor.name;
  // A fan's number also ties it to its duty.
  const needsNumber = !isAlone || (type.kind === 'fan' && number !== 1);
  sensor.label = known?.label ?? look?.label ?? plainLabel(type, needsNumber ? number : undefined, text);
  sensor.visibility =
    known?.visibility ?? look?.visibility ?? usualVisibility(sensor, hasWords(text) || look !== undefined);
  sensor.total = known?.total;
  sensor.side ??= known?.side;
}

function takeLimitsAsRecords(sensor: Sensor): void {
  if (!sensor.items.has('min') || !sensor.items.has('max')) return;
  sensor.items = new Set([...sensor.items].filter((item) => item !== 'min' && item !== 'max'));
  sensor.records = { lowest: 'min', highest: 'max' };
}

/** The sensors of any chip but an OCC. `volts` is the type of its voltages if its family doubts them. */
export function standardSensors(groups: readonly Group[], labels: Labels, chip: Owner, volts: SensorType): Sensor[] {
  const { family } = chip;
  const hasPmbusLabel = ({ prefix, stem }: Group): boolean =>
    pmbusLabels[prefix]?.test(labels.get(`${stem}_label`) ?? '') ?? false;
  const isPmbus = groups.some(hasPmbusLabel);
  const sensors = groups.filter(isSensor).map((group) => {
    const sensor = standardSensor(group, labels.get(`${group.stem}_label`) ?? '', family);
    if (family.doubtfulVolts && group.prefix === 'in') sensor.type = volts;
    if (family.recordsAsLimits?.test(chip.device)) takeLimitsAsRecords(sensor);
    if (isPmbus) asPmbus(sensor);
    dress(sensor, labels, chip, !groups.some((other) => other !== group && other.prefix === group.prefix));
    return sensor;
  });
  if (isPmbus) markPmbusTotal(sensors);
  const isSupply = sensors.some(({ total, side }) => total && side);
  for (const sensor of sensors) if (isSupply && sensor.type.kind === 'fan') sensor.mayStandStill = true;
  for (const sensor of tellApart(sensors).filter(hasPmbusLabel)) sensor.settingStem = sensor.name;
  numberTwins(sensors);
  showLoneCores(sensors);
  return sensors;
}

import type { Visibility } from '../../../model/channel.js';
import type { HwmonChip } from '../detect/chip.js';
import type { FileGroup } from './file-groups.js';
import { hasWords, applyLabelRules, numberDuplicateLabels, plainLabel } from './labels.js';
import { builtInPlaceholders } from './placeholders.js';
import { pmbusLabels, pmbusPlaceholders } from './pmbus.js';
import { markPmbusScopes, markScopes } from './scopes.js';
import {
  isSensor,
  unhideIfAllHidden,
  standardSensor,
  makeNamesUnique,
  type Labels,
  type HwmonSensor,
} from './sensor.js';
import type { SensorType, TypeName } from './types.js';

type ChipInfo = Pick<HwmonChip, 'name' | 'device' | 'family' | 'builtIn'>;

/** A card or a laptop has at most this many fans. A chip with more inputs serves headers. */
const maxBuiltInFans = 4;

function applyPmbusRules(sensor: HwmonSensor): void {
  sensor.pmbus = true;
  const placeholders = pmbusPlaceholders[sensor.prefix as TypeName] ?? [];
  sensor.invalidLimits = placeholders;
  sensor.invalidReadings = [...sensor.invalidReadings, ...placeholders];
  if (sensor.prefix === 'power') sensor.side = sensor.name.startsWith('pin') ? 'input' : 'output';
}

/** Marks the supply's total power as the direct PMBus driver does: the only input, else the only output. */
function markPmbusTotal(sensors: readonly HwmonSensor[]): void {
  const onSide = (wanted: string): HwmonSensor[] => sensors.filter(({ side }) => side === wanted);
  const [total, another] = [onSide('input'), onSide('output')].find(({ length }) => length > 0) ?? [];
  if (total && !another) total.total = true;
}

function defaultVisibility({ prefix, family, pmbus }: HwmonSensor, isNamed: boolean): Visibility | undefined {
  if (prefix === 'freq' || prefix === 'cpu') return 'diagnostic';
  if (family.supply || pmbus) return undefined;
  // Without a label nobody knows which rail it is, nor how it is divided down.
  if (prefix === 'in') return isNamed ? 'diagnostic' : 'hidden';
  return prefix === 'curr' && isNamed ? 'diagnostic' : undefined;
}

/** Sets a sensor's name, label and visibility by its family's rules. */
function applyFamilyRules(
  sensor: HwmonSensor,
  labels: Labels,
  { name: chipName, family }: ChipInfo,
  isOnlyOfType: boolean,
): void {
  const { stem, type, number } = sensor;
  const text = labels.get(`${stem}_label`) ?? labels.get(`${family.sharedLabels?.[stem]}_label`) ?? '';
  const options = applyLabelRules(hasWords(text) ? text : stem, type, chipName, family);
  const override = family.channels?.[stem];
  sensor.type = options?.type ?? type;
  sensor.name = override?.name ?? options?.name ?? sensor.name;
  // A fan's number is kept, because it also ties the fan to its duty.
  const needsNumber = !isOnlyOfType || (type.kind === 'fan' && number !== 1);
  sensor.label = override?.label ?? options?.label ?? plainLabel(type, needsNumber ? number : undefined, text);
  sensor.visibility =
    override?.visibility ?? options?.visibility ?? defaultVisibility(sensor, hasWords(text) || options !== undefined);
  sensor.floatingFrom = options?.floatingFrom;
  sensor.total = override?.total;
  sensor.side ??= override?.side;
}

function useLimitsAsExtremes(sensor: HwmonSensor): void {
  if (!sensor.items.has('min') || !sensor.items.has('max')) return;
  sensor.items = new Set([...sensor.items].filter((item) => item !== 'min' && item !== 'max'));
  sensor.extremeItems = { lowest: 'min', highest: 'max' };
}

/** Marks the fans that are there even at 0 rpm. On a chip that serves headers, 0 rpm is more likely an empty one. */
function markRestingFans(sensors: readonly HwmonSensor[], { name, family, builtIn }: ChipInfo): void {
  const fans = sensors.filter(({ type }) => type.kind === 'fan');
  const isSupply = sensors.some(({ total, side }) => total && side);
  const hasHeaders = family.superIo || family.fanHeaders?.test(name) || fans.length > (builtIn ? maxBuiltInFans : 1);
  if (isSupply || !hasHeaders) for (const fan of fans) fan.mayStandStill = true;
}

/** The sensors of any chip but an OCC. `voltageUnit` is used only if the family has `detectVoltageUnit`. */
export function standardSensors(
  groups: readonly FileGroup[],
  labels: Labels,
  chip: ChipInfo,
  voltageUnit: SensorType,
): HwmonSensor[] {
  const { family, builtIn } = chip;
  const placeholders = { ...(builtIn && builtInPlaceholders), ...family.unconnected };
  const hasPmbusLabel = ({ prefix, stem }: FileGroup): boolean =>
    pmbusLabels[prefix]?.test(labels.get(`${stem}_label`) ?? '') ?? false;
  const isPmbus = groups.some(hasPmbusLabel);
  const sensors = groups.filter(isSensor).map((group) => {
    const sensor = standardSensor(group, labels.get(`${group.stem}_label`) ?? '', family);
    sensor.builtIn = builtIn;
    sensor.placeholders = placeholders[group.prefix as TypeName];
    if (family.detectVoltageUnit && group.prefix === 'in') sensor.type = voltageUnit;
    if (family.extremesAsLimits?.test(chip.device)) useLimitsAsExtremes(sensor);
    if (isPmbus) applyPmbusRules(sensor);
    applyFamilyRules(sensor, labels, chip, !groups.some((other) => other !== group && other.prefix === group.prefix));
    return sensor;
  });
  if (isPmbus) markPmbusTotal(sensors);
  markRestingFans(sensors, chip);
  if (isPmbus) markPmbusScopes(sensors);
  markScopes(sensors, labels, chip.name, family);
  for (const sensor of makeNamesUnique(sensors).filter(hasPmbusLabel)) sensor.settingStem = sensor.name;
  numberDuplicateLabels(sensors);
  unhideIfAllHidden(sensors);
  return sensors;
}

import { traitsOf, type Limits } from '../../../model/channel.js';
import { refuseBeyondRating, refuseTripping } from '../../../model/fault-limit.js';
import type { NumberControl } from '../../../model/setting.js';
import type { Registers } from '../files/registers.js';
import { thresholdLabels, thresholds, type LimitInfo } from '../sensors/limits.js';
import { decodeRaw, readingKey, type HwmonSensor } from '../sensors/sensor.js';
import { hasUnit } from '../sensors/types.js';
import type { ChipLayout } from './chip-layout.js';

function limitControl({ type, stem, family }: HwmonSensor, item: string, limits: Limits): NumberControl | undefined {
  if (!type.settable) return undefined;
  const [min, max, step] = type.settable;
  const control = { type: 'number', min, max, step, unit: traitsOf(type.kind).unit ?? '' } as const;
  if (family.caps?.test(`${stem}_${item}`)) return { ...control, min: 1 };
  if (item !== 'cap') return control;
  // To some drivers a cap of 0 means none, and to others no power.
  return { ...control, min: Math.max(limits.cap_min ?? 0, 1), max: limits.cap_max ?? limits.rated_max ?? max };
}

function whyUnsettable({ type, items }: HwmonSensor, item: string, limits: Limits): string | undefined {
  if (!hasUnit(type))
    return "the kernel's driver may be off by 1000 in voltages, and no value has yet shown whether it is";
  const rangeIsMissing = item === 'cap' && items.has('cap_max') && limits.cap_max === undefined;
  return rangeIsMissing ? 'the chip has not told the range of its cap' : undefined;
}

/** Adds a setting for each writable limit of a sensor. Returns whether the config wants any of them. */
export function describeLimitSettings(
  layout: ChipLayout,
  sensor: HwmonSensor,
  { limits }: LimitInfo,
  registers: Registers,
): boolean {
  let anyWanted = false;
  for (const limit of thresholds) {
    for (const item of [limit, `${limit}_hyst`]) {
      const file = `${sensor.stem}_${item}`;
      const control = sensor.items.has(item) && layout.state.isWritable(file) && limitControl(sensor, item, limits);
      if (!control) continue;
      const { caps, actingLimits } = sensor.family;
      const isCap = caps?.test(file);
      const label = `${sensor.label} ${thresholdLabels[isCap ? 'cap' : limit]}${item === limit ? '' : ' hysteresis'}`;
      const guarded = (limit !== 'min' && limit !== 'max') || Boolean(isCap || actingLimits?.test(file));
      const decode = (raw: number): number | null => decodeRaw(sensor.type, sensor.invalidLimits, raw);
      const write = async (value: unknown): Promise<number | null> => {
        const raw = Math.round(Number(value) * sensor.type.divisor);
        // Chips round and clamp silently, so any valid value that is read back counts as success.
        return decode(await registers.writeChecked(file, raw, { accepts: (actual) => decode(actual) !== null }));
      };
      // A PMBus fault limit turns the output off, so the direct PMBus driver's safety rules apply here too.
      const check = async (value: unknown): Promise<void> => {
        if (!sensor.pmbus || !guarded || item !== limit) return;
        const { type, name, stem, input, invalidReadings } = sensor;
        const fault = { kind: type.kind, name, limits, low: limit === 'lcrit' };
        refuseBeyondRating(fault, Number(value));
        if (limit === 'cap') return;
        const raw = input ? await registers.tryRead(`${stem}_${input}`) : NaN;
        refuseTripping(fault, Number(value), decodeRaw(type, invalidReadings, raw));
      };
      const name = `${sensor.settingStem ?? sensor.stem}_${item}`;
      const setting = { name, label, control, guarded, of: readingKey(sensor), limit: true };
      const refusal = whyUnsettable(sensor, item, limits);
      if (!layout.addSetting(setting, { files: [file], refusal, check, write })) continue;
      anyWanted = true;
      layout.limitFiles.add(file);
      layout.values.set(`setting/${name}`, decode(layout.state.rawValues.get(file) ?? NaN));
    }
  }
  return anyWanted;
}

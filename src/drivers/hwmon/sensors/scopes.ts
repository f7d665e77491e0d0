import type { Family } from '../families/family.js';
import type { HwmonSensor, Labels } from './sensor.js';

/** Sets what each sensor measures, by its family's rules. */
export function markScopes(sensors: readonly HwmonSensor[], labels: Labels, chipName: string, family: Family): void {
  for (const { scope, channels, chips, unlessLabel } of family.measures ?? []) {
    if (chips?.test(chipName) === false || [...labels.values()].some((label) => label === unlessLabel)) continue;
    for (const sensor of sensors)
      if (channels.test(sensor.stem) || channels.test(labels.get(`${sensor.stem}_label`) ?? ''))
        sensor.measures = scope;
  }
}

/** Marks the totals of a PMBus supply. A chip without a fan may be a regulator, which powers only some part. */
export function markPmbusScopes(sensors: readonly HwmonSensor[]): void {
  if (!sensors.some(({ prefix }) => prefix === 'fan')) return;
  for (const side of ['input', 'output'] as const) {
    const [total, another] = sensors.filter((sensor) => sensor.side === side);
    if (total && !another) total.measures = `supply_${side}`;
  }
}

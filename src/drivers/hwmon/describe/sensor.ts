import type { Registers } from '../files/registers.js';
import { classifyLimits, limitItems } from '../sensors/limits.js';
import type { HwmonSensor } from '../sensors/sensor.js';
import { describeAlarms } from './alarms.js';
import type { ChipLayout } from './chip-layout.js';
import { describeLimitSettings } from './limit-settings.js';
import { describeReading } from './reading.js';

/** Adds a sensor's reading, alarms and limits. Without `registers`, its limits are read-only. */
export function describeSensor(layout: ChipLayout, sensor: HwmonSensor, registers?: Registers): void {
  const { stem, items } = sensor;
  const limitInfo = classifyLimits(sensor, layout.state.rawValues, layout.state);
  const parts = [
    describeReading(layout, sensor, limitInfo),
    describeAlarms(layout, sensor, limitInfo),
    registers && describeLimitSettings(layout, sensor, limitInfo, registers),
  ];
  if (!parts.includes(true)) return;
  for (const item of limitItems) if (items.has(item)) layout.limitFiles.add(`${stem}_${item}`);
}

import type { IdentifiedChip, ChipProfile } from './chips/profile.js';
import type { DetectedRegisters } from './detect/registers.js';
import type { LatchedFaults } from './device/latched-faults.js';
import type { ChipModel, PmbusSensor } from './device/model.js';
import { PageAlarms } from './features/alarms.js';
import { addEnergy } from './features/energy.js';
import { PmbusFan } from './features/fans.js';
import { addLimit } from './features/limits.js';
import { addOutputSwitch } from './features/output-switch.js';
import { addReading } from './features/readings.js';

function addClearButton(model: ChipModel, latches: LatchedFaults, page: number): void {
  model.controls.push({
    setting: { name: 'clear_faults', label: 'Clear faults', control: { type: 'button' }, guarded: true },
    page,
    async write() {
      // The user has not seen the faults that latched since the last poll, so they are reported before the clear.
      await latches.reportUnpublished();
      await latches.clear(latches.registers.keys());
      return true;
    },
  });
}

function addLimits(model: ChipModel, sensors: readonly PmbusSensor[]): void {
  const limits = new Map(sensors.flatMap((sensor) => [...sensor.limits.keys()].map((limit) => [limit.code, limit])));
  for (const [code, limit] of limits) {
    const sharing = sensors.filter((sensor) => [...sensor.limits.keys()].some((other) => other.code === code));
    addLimit(model, sharing, limit);
  }
}

/** Turns the registers that detection found into the model's channels, settings and fans. */
export async function buildModel(
  model: ChipModel,
  detected: DetectedRegisters,
  latches: LatchedFaults,
  chip: ChipProfile & Pick<IdentifiedChip, 'extend'>,
): Promise<void> {
  const { sensors, status, switches, fans, accumulators } = detected;
  const input = sensors.find(({ quantity }) => quantity.stem === 'vin');
  for (const sensor of sensors) addReading(model, sensor, input);
  for (const [sensor, format] of accumulators) addEnergy(model, sensor, format);

  const alarms = new Map<number, PageAlarms>();
  for (const page of new Set([...status.keys(), ...sensors.map(({ page }) => page)])) {
    const onPage = sensors.filter((sensor) => sensor.page === page);
    addLimits(model, onPage);
    const registers = status.get(page);
    if (!registers) continue;
    const pageAlarms = new PageAlarms(model, page, registers, chip.mfrBits);
    pageAlarms.addSensors(onPage);
    alarms.set(page, pageAlarms);
  }

  for (const [page, offMethod] of switches) addOutputSwitch(model, page, offMethod);
  for (const fan of fans) new PmbusFan(model, fan, chip.fans ?? {}).addToModel();
  await chip.extend?.({ model, sensors, alarms });
  for (const pageAlarms of alarms.values()) pageAlarms.addCatchAll(latches.mayClear);
  for (const page of status.keys()) if (!model.pages.get(page)?.statusListeners.length) latches.excluded.add(page);
  const [firstPage] = status.keys();
  if (firstPage !== undefined) addClearButton(model, latches, firstPage);
}

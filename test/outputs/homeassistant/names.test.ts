import { describe, expect, test } from 'vitest';
import { addDrive } from '../../../src/simulators/desktop.js';
import { startChip } from '../../drivers/hwmon/support.js';
import { Rig } from '../../support/rig.js';
import { plugZdpms } from '../../support/zdpms.js';
import { startBoard } from '../support.js';

describe('names', () => {
  test.each([
    [undefined, 'test Mainboard', 'board'],
    ['Rig', 'test Rig', 'rig'],
    ['Test rig', 'Test rig', 'board'],
    ['Плата', 'test Плата', 'board'],
  ])('a device named %s is shown as %s', async (name, shown, short) => {
    const { device, components } = await startBoard({ name });
    expect(device.name).toBe(shown);
    expect(components.sensor_fan_fan2).toMatchObject({
      default_entity_id: `sensor.test_${short}_fan_2_speed`,
      object_id: `test_${short}_fan_2_speed`,
    });
  });

  test("a drive's entity ids hold neither its model nor its serial number", async () => {
    const rig = new Rig();
    addDrive(rig.hardware.sysfs, 'S4EW0071K');
    await rig.start();
    const { sensor_temperature_composite } = rig.discovery('nvme_s4ew0071k').components;
    expect(sensor_temperature_composite.default_entity_id).toBe('sensor.test_drive_temperature');
  });

  test.each([
    ['k10temp', undefined],
    ['it8686', 'IT8686'],
  ])('the chip %s has the model %s', async (name, model) => {
    const { rig } = await startChip({ name, temp1_input: 40_000 });
    expect(rig.discovery('chip').device.model).toBe(model);
  });

  test('a supply gets a number when an identical one is plugged in', async () => {
    const rig = new Rig();
    const names = () =>
      [...rig.broker.retained].flatMap(([topic, payload]) =>
        /zdpms.*config$/.test(topic) ? JSON.parse(payload).device.name : [],
      );
    plugZdpms(rig);
    await rig.start();
    const [alone] = names();
    plugZdpms(rig, '1-2');
    await rig.advance(8000);
    expect(names().sort()).toEqual([`${alone} (1)`, `${alone} (2)`]);
  });
});

import { describe, expect, test } from 'vitest';
import { psuConfig } from '../../support/zdpms.js';
import { startPsu } from '../support.js';

describe('discovery', () => {
  test('describes a reading, a total and the bridge as the interface says', async () => {
    const { rig } = await startPsu({ name: 'Desk PSU' });
    const { device, availability, availability_mode, components } = rig.discovery('psu');
    expect(device).toMatchObject({
      name: 'test Desk PSU',
      model: 'EDF550AWN',
      via_device: rig.discovery('bridge').device.identifiers[0],
    });
    expect(availability).toEqual([{ topic: 'hwmon2mqtt/test/status' }, { topic: 'hwmon2mqtt/test/psu/status' }]);
    expect(availability_mode).toBe('all');
    expect(components.sensor_temperature_internal).toEqual({
      platform: 'sensor',
      name: 'Internal temperature',
      object_id: 'test_psu_internal_temperature',
      default_entity_id: 'sensor.test_psu_internal_temperature',
      unique_id: 'hwmon2mqtt:test:psu:temperature:internal',
      state_topic: 'hwmon2mqtt/test/psu/temperature/internal',
      device_class: 'temperature',
      state_class: 'measurement',
      unit_of_measurement: '°C',
      suggested_display_precision: 1,
    });
    expect(components.sensor_energy_output).toMatchObject({
      name: 'DC output energy',
      state_class: 'total_increasing',
    });
  });

  test('has a control only for an allowed setting', async () => {
    const { rig } = await startPsu();
    expect(JSON.stringify(rig.discovery('psu'))).not.toContain('command_topic');
    await rig.restart(psuConfig({ allow: ['rail_mode'] }));
    expect(rig.discovery('psu').components).toMatchObject({
      sensor_setting_rail_mode: { platform: 'sensor' },
      select_setting_rail_mode: { options: ['single', 'dual'], command_topic: 'hwmon2mqtt/test/psu/set/rail_mode' },
    });
  });
});

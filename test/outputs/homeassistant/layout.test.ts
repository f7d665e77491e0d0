import { describe, expect, test } from 'vitest';
import { startDemo } from '../../../src/simulators/demo/index.js';
import { addBoard, addCpu, addDrive } from '../../../src/simulators/desktop.js';
import { Rig } from '../../support/rig.js';
import { plugZdpms } from '../../support/zdpms.js';

const machine = { homeassistant: { devices: 'machine' } };
const bridge = 'hwmon2mqtt:test:bridge';

/** Every announced entity, with the device block of its message. */
const entitiesOf = (rig) =>
  [...rig.broker.retained]
    .filter(([topic]) => topic.endsWith('/config'))
    .map(([, payload]) => JSON.parse(payload))
    .flatMap(({ device, components }) => Object.values(components).map((entity) => ({ ...entity, device })));
const isEnabled = ({ enabled_by_default }) => enabled_by_default !== false;
const isOnMachine = ({ device }) => device.identifiers[0] === bridge;
const namesOf = (entities) => entities.map(({ name }) => name).sort();
const deviceIds = (entities) => [...new Set(entities.map(({ unique_id }) => unique_id.split(':')[2]))].sort();

async function startDesktop(config) {
  const rig = new Rig();
  const { sysfs } = rig.hardware;
  addBoard(sysfs);
  addCpu(sysfs);
  addDrive(sysfs, 'S4EW0071K');
  sysfs.add({ device: 'pci0000:00/0000:03:00.0', files: { name: 'amdgpu', power1_input: 30e6 } });
  sysfs.add({ device: 'platform/cooling_fan', files: { name: 'pwmfan', fan1_input: 900 } });
  plugZdpms(rig);
  return rig.start(config);
}

describe('the layout', () => {
  test('is a device for each chip unless the config says otherwise', async () => {
    const entities = entitiesOf(await startDesktop()).filter(isOnMachine);
    expect(deviceIds(entities)).toEqual(['bridge']);
    expect(entities[0].device.name).toBe('test');
    expect(entities.map(({ state_topic }) => state_topic)).toContain('hwmon2mqtt/test/summary');
  });

  test('of a machine has a short list of main sensors, which name their parts', async () => {
    const alerts = { hot: { match: '*/temperature/*', above: 85 } };
    const entities = entitiesOf(await startDesktop({ ...machine, alerts })).filter(isOnMachine);
    const ofParts = entities.filter(({ unique_id }) => !unique_id.startsWith(bridge)).filter(isEnabled);
    expect(namesOf(ofParts.filter(({ entity_category }) => !entity_category))).toEqual([
      'Cooling fan speed',
      'Drive temperature',
      'GPU power',
      'Mainboard fan 1 speed',
      'Mainboard fan 2 speed',
      'Mainboard system temperature',
    ]);
    expect(namesOf(ofParts)).toEqual(expect.arrayContaining(['Mainboard Vcore', 'CPU temperature (coretemp)']));
    expect(new Set(namesOf(entities)).size).toBe(entities.length);
    expect(new Set(entities.map(({ device }) => device.name))).toEqual(new Set(['test']));
  });

  test('changes no id and no topic, and no two entities are offered the same id', async () => {
    const rig = await startDesktop();
    const ids = () =>
      entitiesOf(rig)
        .map((entity) => [entity.default_entity_id, entity.unique_id, entity.state_topic])
        .sort();
    const before = ids();
    expect(new Set(before.map(([id]) => id)).size).toBe(before.length);
    await rig.restart(machine);
    await rig.advance(4000);
    expect(ids()).toEqual(before);
  });

  test("of a machine enables only the summary's energy, and what the config asks for", async () => {
    const totals = (rig) => entitiesOf(rig).filter((entity) => entity.device_class === 'energy' && isEnabled(entity));
    const rig = await startDesktop(machine);
    expect(deviceIds(totals(rig))).toEqual(['bridge']);
    const board = { driver: 'hwmon', chip: 'nct6798', channels: { 'temperature/cputin': { name: 'Socket' } } };
    await rig.restart({ ...machine, devices: { board, psu: { driver: 'zdpms', energy: ['power/output'] } } });
    await rig.advance(4000);
    expect(deviceIds(totals(rig))).toEqual(['bridge', 'psu']);
    const { name, entity_category } = rig.discovery('board').components.sensor_temperature_cputin;
    expect([name, entity_category]).toEqual(['Mainboard socket', undefined]);
  });

  test('of a machine leaves supplies, PMBus parts and UPSes as devices of their own', async () => {
    const rig = new Rig();
    const { hardware, config } = startDemo();
    rig.hardware = hardware;
    const pmbus = { name: 'dps920ab', power1_label: 'pin', power1_input: 90e6 };
    hardware.sysfs.add({ device: 'platform/i2c/i2c-9/9-005a', files: pmbus });
    hardware.sysfs.add({ device: 'platform/psu', files: { name: 'corsairpsu', power1_input: 90e6 } });
    await rig.start({ ...config, ...machine });
    const kindOf = (id) => (rig.info(id).driver === 'hwmon' ? rig.info(id).model : rig.info(id).driver);
    const kindsOf = (entities) =>
      [
        ...new Set(
          deviceIds(entities)
            .filter((id) => id !== 'bridge')
            .map(kindOf),
        ),
      ].sort();
    const own = entitiesOf(rig).filter((entity) => !isOnMachine(entity));
    expect(kindsOf(own)).toEqual([
      'corsair',
      'corsairpsu',
      'dps920ab',
      'msi',
      'nut',
      'nzxt',
      'pmbus',
      'redfish',
      'zdpms',
    ]);
    expect(new Set(own.map(({ device }) => device.via_device))).toEqual(new Set([bridge]));
    expect(kindsOf(entitiesOf(rig).filter(isOnMachine))).toEqual(
      expect.arrayContaining(['ipmi', 'rapl', 'rpi', 'nct6798']),
    );
    expect(rig.discovery('rapl').components.sensor_power_cpu.name).toBe('CPU power');

    await rig.restart(config);
    await rig.advance(4000);
    expect(rig.discovery('rapl').components.sensor_power_cpu.name).toBe('Power');
  });
});

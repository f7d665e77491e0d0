import { describe, expect, test } from 'vitest';
import { addDrive } from '../../../../src/simulators/desktop.js';
import { Rig } from '../../../support/rig.js';
import { plugZdpms, psuConfig } from '../../../support/zdpms.js';
import { startPsu } from '../../support.js';

test('discovery is withdrawn when it is turned off', async () => {
  const { rig } = await startPsu();
  await rig.restart(psuConfig({}, { homeassistant: { enabled: false } }));
  expect([...rig.broker.retained.keys()].filter((topic) => topic.startsWith('homeassistant'))).toEqual([]);
});

describe('after a restart', () => {
  const topicsOf = (rig, id) => [...rig.broker.retained.keys()].filter((topic) => topic.includes(`/${id}/`));
  const found = 'zdpms_usb-sim-1-1';

  test('a removed channel loses its topic, and its entity is first emptied and then left out', async () => {
    const { rig } = await startPsu();
    await rig.restart(psuConfig({ exclude: ['voltage/5v'] }));
    expect(rig.value('psu/voltage/5v')).toBeUndefined();
    expect(rig.discovery('psu').components.sensor_voltage_5v).toEqual({ platform: 'sensor' });
    await rig.advance(5000);
    expect(rig.discovery('psu').components).not.toHaveProperty('sensor_voltage_5v');
  });

  test.each([
    ['removed from the config', psuConfig(), { discover: [] }, 'psu'],
    ['disabled', psuConfig(), psuConfig({ enabled: false }), 'psu'],
    ['no longer looked for', {}, { discover: ['hwmon'] }, found],
    ['listed under another id', {}, psuConfig(), found],
  ])('a device that was %s leaves nothing', async (_, before, after, id) => {
    const rig = new Rig();
    plugZdpms(rig);
    await rig.start(before);
    expect(topicsOf(rig, id).length).toBeGreaterThan(15);
    await rig.restart(after);
    expect(topicsOf(rig, id)).toEqual([]);
  });

  test.each([
    ['listed', psuConfig(), 'psu'],
    ['discovered', {}, found],
  ])(
    'a %s device that is absent keeps its entities, and loses the numbers that a crash left',
    async (_, config, id) => {
      const rig = new Rig();
      plugZdpms(rig);
      await rig.start(config);
      const atCrash = new Map(rig.broker.retained);
      const entities = rig.discovery(id);
      await rig.stop();
      rig.broker.retained = atCrash;
      rig.hardware.hid.unplug('1-1');

      for (const step of [
        () => rig.start(config),
        () => rig.restart(),
        () => rig.broker.stop({ keepRetained: false }),
      ]) {
        await step();
        rig.broker.start();
        await rig.advance(2000);
        expect(rig.discovery(id)).toEqual(entities);
        expect(rig.value(`${id}/status`)).toBe('offline');
        expect(rig.values(id)).toMatchObject({ 'voltage/5v': 'None', 'energy/output': '0' });
        expect(rig.info(id)).toMatchObject({ model: 'EDF550AWN', cause: expect.stringMatching(/not found/) });
      }
    },
  );
});

describe('an absent device that is deleted in Home Assistant', () => {
  const topic = 'homeassistant/device/hwmon2mqtt_test/nvme_s1a/config';

  test.each([
    ['while the bridge runs', (rig, remove) => remove()],
    ['after a restart', async (rig, remove) => (await rig.restart(), await rig.advance(4000), remove())],
    [
      'while the bridge is cut off',
      async (rig) => (rig.broker.stop(), rig.broker.retained.delete(topic), rig.broker.start()),
    ],
  ])('%s stays deleted until it returns', async (_, act) => {
    const rig = new Rig();
    const drive = addDrive(rig.hardware.sysfs, 'S1A');
    await rig.start();
    drive.unplug();
    await rig.until(() => rig.value('nvme_s1a/status') === 'offline', 10_000);
    await act(rig, () => rig.broker.publish(topic, '', true));
    await rig.advance(5000);
    rig.broker.publish('homeassistant/status', 'online');
    await rig.advance(5000);
    rig.broker.stop({ keepRetained: false });
    rig.broker.start();
    await rig.advance(20_000);
    expect([rig.value('status'), rig.discovery('nvme_s1a')]).toEqual(['online', undefined]);
    expect(rig.logged(/does not pass on/)).toEqual([]);
    drive.plug();
    await rig.until(() => rig.discovery('nvme_s1a'), 10_000);
  });
});

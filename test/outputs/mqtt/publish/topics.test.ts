import fc from 'fast-check';
import { parser } from 'mqtt-packet';
import { describe, expect, test } from 'vitest';
import { formatValue } from '../../../../src/model/channel.js';
import { encodeTopic, PublishBatch } from '../../../../src/outputs/mqtt/wire/publish-batch.js';
import { Rig } from '../../../support/rig.js';
import { plugZdpms, psuConfig } from '../../../support/zdpms.js';

async function start(listing, rest) {
  const rig = new Rig();
  const psu = plugZdpms(rig);
  await rig.start(psuConfig(listing, rest));
  return { rig, ...psu };
}

const since = (rig, mark) =>
  rig.broker.messages.all
    .slice(mark)
    .map(({ topic, payload }) => `${topic.replace('hwmon2mqtt/test/', '')} ${payload}`);

test('numbers are plain decimals', () => {
  fc.assert(
    fc.property(
      fc.double({ noNaN: true, noDefaultInfinity: true }),
      fc.constantFrom(['power', 3], ['energy', 6]),
      (value, [kind, decimals]) => {
        const text = formatValue(kind, value);
        expect(text).toMatch(new RegExp(`^(?!-0$)-?\\d+(\\.\\d{0,${decimals - 1}}[1-9])?$`));
        expect(Math.abs(Number(text) - value)).toBeLessThanOrEqual(0.5001 * 10 ** -decimals + Math.abs(value) * 1e-15);
      },
    ),
    { seed: 5, numRuns: 5000 },
  );
});

test('a number that has few decimals is written as it is', () => {
  fc.assert(
    fc.property(fc.integer({ min: -1e9, max: 1e9 }), fc.integer({ min: 0, max: 6 }), (thousandths, decimals) => {
      const value = thousandths / 1000;
      expect(formatValue('voltage', value, decimals)).toBe(String(Number(value.toFixed(decimals))));
    }),
    { seed: 5, numRuns: 5000 },
  );
});

test('a batch of payloads is what another program reads from it', () => {
  const text = fc.oneof(fc.string({ unit: 'grapheme', maxLength: 200 }), fc.string(), fc.constantFrom('5 °C', '\x80'));
  fc.assert(
    fc.property(fc.array(text), (payloads) => {
      const batch = new PublishBatch();
      for (const payload of payloads) batch.add(encodeTopic('a/é'), payload, true);
      const heard = [];
      parser()
        .on('packet', ({ topic, payload, retain }) => heard.push([topic, payload.toString(), retain]))
        .parse(batch.take());
      expect(heard).toEqual(payloads.map((payload) => ['a/é', payload, true]));
    }),
    { seed: 5 },
  );
});

describe('a value', () => {
  test('is sent when it changes, and again after republish', async () => {
    const { rig, supply } = await start({}, { republish: '10s' });
    await rig.advance(3000);
    supply.set(0x30, 42);
    await rig.advance(9000);
    expect(rig.history('psu/temperature/internal')).toEqual(['41', '42']);
    await rig.advance(2000);
    expect(rig.history('psu/temperature/internal')).toEqual(['41', '42', '42']);
  });

  test('is sent at every poll with republish: 0', async () => {
    const { rig } = await start({}, { republish: 0 });
    await rig.advance(3000);
    expect(rig.history('psu/voltage/5v')).toHaveLength(4);
  });

  test('waits inside its deadband, which is measured from the last one sent', async () => {
    const { rig, supply } = await start({ channels: { 'temperature/*': { deadband: 1 } } });
    for (const degrees of [41.5, 40.25, 42, 42.5, 43]) {
      supply.set(0x30, degrees);
      await rig.advance(1000);
    }
    expect(rig.history('psu/temperature/internal')).toEqual(['41', '42', '43']);
  });

  test('is scaled and named as the config says', async () => {
    const { rig } = await start({ channels: { 'voltage/ac_input': { name: 'Mains', scale: 0.5, offset: -1 } } });
    expect(rig.value('psu/voltage/ac_input')).toBe('114');
    expect(rig.info('psu').channels['voltage/ac_input']).toMatchObject({ label: 'Mains', unit: 'V' });
  });

  test('that is not included is not asked for', async () => {
    const { rig, requests } = await start({ include: ['temperature/*', 'voltage/*'], exclude: ['voltage/*v*'] });
    expect(Object.keys(rig.values('psu'))).toEqual(['voltage/ac_input', 'temperature/internal']);
    expect(requests.slice(4)).toEqual(['83 02 40 27', '83 02 40 30']);
  });
});

test('offline comes before None, and values before online', async () => {
  const { rig } = await start();
  let mark = rig.broker.messages.all.length;
  rig.hardware.hid.unplug('1-1');
  await rig.advance(100);
  expect(since(rig, mark)[0]).toBe('psu/status offline');
  const { 'energy/output': energy, ...readings } = rig.values('psu');
  expect([energy, ...new Set(Object.values(readings))]).toEqual(['0', 'None']);
  expect(rig.info('psu').cause).toBe('the supply was unplugged');

  mark = rig.broker.messages.all.length;
  plugZdpms(rig);
  await rig.advance(2500);
  expect(since(rig, mark).at(-1)).toBe('psu/status online');
  expect(since(rig, mark)).toContain('psu/voltage/5v 5.008');
  expect(rig.info('psu').cause).toBeUndefined();
});

test('a clean stop leaves everything offline and no stale reading', async () => {
  const { rig } = await start();
  await rig.stop();
  expect(['status', 'psu/status', 'psu/voltage/5v'].map((topic) => rig.value(topic))).toEqual([
    'offline',
    'offline',
    'None',
  ]);
  expect(rig.history('status')).toEqual(['online', 'offline']);
});

describe('the broker', () => {
  test('gets everything again when it restarts empty, and nothing from the time between', async () => {
    const { rig, supply } = await start();
    const topics = [...rig.broker.retained.keys()].sort();
    rig.broker.stop({ keepRetained: false });
    for (let degrees = 42; degrees <= 60; degrees++) {
      supply.set(0x30, degrees);
      await rig.advance(1000);
    }
    rig.broker.start();
    await rig.advance(45_000);
    expect([...rig.broker.retained.keys()].sort()).toEqual(topics);
    expect(rig.history('psu/temperature/internal')).toEqual(['41', '60']);
    expect(rig.history('status')).toEqual(['online', 'offline', 'online']);
  });

  test.each([
    ['down', /ECONNREFUSED; check that the broker runs/],
    ['refusing', /refused the login; check mqtt.username/],
  ])('is retried with back-off while %s, and that is logged once', async (state, message) => {
    const rig = new Rig();
    plugZdpms(rig);
    rig.broker.state = state;
    await rig.start(psuConfig({}, { interval: '60s' }));
    await rig.advance(600_000);
    expect(rig.broker.attempts).toBeGreaterThan(20);
    expect(rig.broker.attempts).toBeLessThan(35);
    expect(rig.logged(message)).toHaveLength(1);
    rig.broker.start();
    await rig.advance(31_000);
    expect(rig.value('psu/voltage/5v')).toBe('5.008');
  });

  test('that stops reading makes nothing pile up, and then gets the latest values', async () => {
    const rig = new Rig();
    const supplies = Array.from({ length: 30 }, (_, port) => plugZdpms(rig, `1-${port}`).supply);
    await rig.start({ republish: 0, interval: '100ms' });
    const [{ stream }] = rig.broker.sessions;
    rig.broker.stall();
    await rig.advance(10_000);
    expect(stream.writableLength).toBeLessThan(300_000);
    supplies[0].set(0x30, 77);
    await rig.advance(100);
    rig.broker.resume();
    await rig.until(() => true);
    expect(rig.value('zdpms_usb-sim-1-0/temperature/internal')).toBe('77');
  });

  test("gets everything again after Home Assistant's birth", async () => {
    const { rig } = await start();
    await rig.advance(5000);
    const before = new Map(rig.broker.retained);
    rig.broker.retained.clear();
    rig.broker.publish('homeassistant/status', 'online');
    await rig.advance(1000);
    before.delete('hwmon2mqtt/test/bridge/info');
    expect(rig.broker.retained).toEqual(before);
  });
});

describe('discovery', () => {
  test('describes a reading, a total and the bridge as the interface says', async () => {
    const { rig } = await start({ name: 'Desk PSU' });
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
    const { rig } = await start();
    expect(JSON.stringify(rig.discovery('psu'))).not.toContain('command_topic');
    await rig.restart(psuConfig({ allow: ['rail_mode'] }));
    expect(rig.discovery('psu').components).toMatchObject({
      sensor_setting_rail_mode: { platform: 'sensor' },
      select_setting_rail_mode: { options: ['single', 'dual'], command_topic: 'hwmon2mqtt/test/psu/set/rail_mode' },
    });
  });

  test('is withdrawn when it is turned off', async () => {
    const { rig } = await start();
    await rig.restart(psuConfig({}, { homeassistant: { enabled: false } }));
    expect([...rig.broker.retained.keys()].filter((topic) => topic.startsWith('homeassistant'))).toEqual([]);
  });
});

describe('after a restart', () => {
  const topicsOf = (rig, id) => [...rig.broker.retained.keys()].filter((topic) => topic.includes(`/${id}/`));
  const found = 'zdpms_usb-sim-1-1';

  test('a removed channel loses its topic, and its entity is first emptied and then left out', async () => {
    const { rig } = await start();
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

test('a broker that returns with an old snapshot is not taken for a second bridge', async () => {
  const rig = new Rig();
  plugZdpms(rig);
  await rig.start(psuConfig());
  const snapshot = new Map(rig.broker.retained);
  await rig.restart();
  await rig.advance(2000);
  rig.broker.stop();
  rig.broker.retained = snapshot;
  rig.broker.start();
  await rig.advance(5000);
  expect(rig.logged(/another bridge/)).toEqual([]);
});

import { expect, test } from 'vitest';
import { encodeRecord } from '../../../src/simulators/power/bmc-records.js';
import { BmcSimulator } from '../../../src/simulators/power/bmc.js';
import { Rig } from '../../support/rig.js';

const pollMs = 10_100;
const volts = { type: [2, 1], entity: [7, 1], unit: 4 };

/** `intercept` may change a reply, and returns how long it takes. */
async function start({ prepare, intercept, listing } = {}) {
  const rig = new Rig();
  const bmc = (rig.hardware.ipmi.bmc = new BmcSimulator());
  const requests = [];
  prepare?.(bmc);
  rig.hardware.ipmi.deliver = (reply, send, request) => {
    requests.push(request);
    const ms = intercept?.(reply, request, bmc);
    if (ms) setTimeout(() => send(reply), ms);
    else send(reply);
  };
  await rig.start({ devices: { bmc: { driver: 'ipmi', ...listing } } });
  const readsOf = (number) => requests.filter(({ command, data }) => command === 0x2d && data[0] === number).length;
  return { rig, bmc, requests, readsOf };
}

const defaultValues = {
  'power/input': '210',
  'energy/input': '0',
  'temperature/inlet_temp': '23',
  'temperature/temp_cpu_2': '44',
  'fan/fan1': '4800',
  'fan/fan2': 'None',
  'voltage/12v': '12.06',
  'current/current_supply_1': '0.6',
  'flag/supply_2_present': 'ON',
  'alarm/ps_redundancy_lost': 'OFF',
  'alarm/any': 'OFF',
};

test('a BMC is not opened unless it is listed', async () => {
  const rig = new Rig();
  rig.hardware.ipmi.bmc = new BmcSimulator();
  await rig.start();
  expect(rig.hardware.ipmi.openPorts).toBe(0);
});

test.each([
  ['an ordinary BMC', {}],
  ['one that gives only small pieces', { prepare: (bmc) => (bmc.maxChunkBytes = 5) }],
  ['one with device records', { prepare: (bmc) => (bmc.deviceRecords = true) }],
  ['one whose watts are marked inactive', { prepare: (bmc) => (bmc.powerState = 0) }],
  [
    'one whose headers hold other ids',
    { prepare: (bmc) => bmc.sensors.forEach((sensor) => (sensor.record = encodeRecord(sensor, 0x77))) },
  ],
  [
    'one whose reservations another program takes',
    {
      intercept: (_, { data }, bmc) =>
        void (data[2] === 9 && data[4] === 5 && bmc.reservation < 5 && bmc.reservation++),
    },
  ],
  [
    'one whose list goes round',
    { intercept: ({ command, data }) => void (command === 0x23 && data[1] === 0xff && data.writeUInt16LE(3, 1)) },
  ],
])('%s gives watts, sensors and supplies', async (_, options) => {
  const { rig } = await start(options);
  expect(rig.values('bmc')).toMatchObject(defaultValues);
  expect(Object.keys(rig.values('bmc')).filter((key) => /sensor|intrusion/.test(key))).toEqual([]);
});

test.each([
  [0x62, { states: 0x03 }, 'alarm/supply_1_failed'],
  [0x63, { states: 0x05 }, 'alarm/supply_2_failing'],
  [0x63, { states: 0x09 }, 'alarm/supply_2_mains_lost'],
  [0x74, { states: 0x02 }, 'alarm/ps_redundancy_lost'],
  [0x30, { raw: 0 }, 'alarm/fan1'],
  [0x04, { raw: 171 }, 'alarm/inlet_temp'],
])('sensor %i at %j raises %s', async (number, change, alarm) => {
  const { rig, bmc } = await start();
  Object.assign(bmc.sensor(number), change);
  await rig.advance(pollMs);
  const on = Object.entries(rig.values('bmc')).filter(([key, value]) => key.startsWith('alarm/') && value === 'ON');
  expect(on.map(([key]) => key).sort()).toEqual([alarm, 'alarm/any'].sort());
});

test.each([0, 65_535])('%i W is None', async (watts) => {
  const { rig } = await start({ prepare: (bmc) => (bmc.watts = watts) });
  expect(rig.value('bmc/power/input')).toBe('None');
  expect(rig.logged(/the BMC does not measure it/)).toHaveLength(1);
});

test('without DCMI a sensor can be given the kWh total', async () => {
  const prepare = (bmc) => {
    bmc.watts = undefined;
    bmc.sensors.push({ ...volts, name: 'Pwr Consumption', number: 0x77, unit: 6, factors: { m: 14 }, raw: 8 });
  };
  const { rig } = await start({ prepare, listing: { energy: ['pwr_consumption'] } });
  expect(rig.values('bmc')).toMatchObject({ 'power/pwr_consumption': '112', 'energy/pwr_consumption': '0' });
  expect(rig.value('bmc/power/input')).toBeUndefined();
});

test.each([
  [{ flags: 0x80 }, 'None'],
  [{ flags: 0xe0 }, 'None'],
  [{ code: 0xcb }, 'None'],
  [{ lun: 1, number: 0x04 }, '50'],
  [{ owner: 0x2c }, undefined],
  [{ type: [2, 0x03] }, undefined],
  [{ curve: 0x70 }, undefined],
  [{ format: 0x18 }, undefined],
])('a sensor with %j is %s', async (overrides, value) => {
  const { rig } = await start({
    prepare: (bmc) => bmc.sensors.push({ ...volts, name: 'Odd', number: 1, raw: 50, ...overrides }),
  });
  expect(rig.value('bmc/voltage/odd')).toBe(value);
});

test("HP's numbers count in records without thresholds", async () => {
  const prepare = (bmc) => {
    bmc.manufacturerId = 11;
    bmc.sensors = [
      { name: 'Fan 1', number: 1, type: [4, 0x0a], entity: [30, 1], unit: 0, format: 1, raw: 23, states: 1 },
      { name: 'Power Supply 1', number: 2, type: [8, 0x6f], entity: [10, 1], unit: 6, raw: 85, states: 1 },
    ];
  };
  const { rig } = await start({ prepare });
  expect(rig.values('bmc')).toMatchObject({
    'duty/fan_1': '23',
    'power/power_supply_1': '85',
    'flag/power_supply_1_present': 'ON',
  });
});

test("the owner's thresholds are shown, and an absent sensor starts disabled", async () => {
  const { rig } = await start({ prepare: (bmc) => (bmc.sensor(0x30).liveThresholds = [3, 2]) });
  expect(rig.info('bmc').channels['fan/fan1'].limits).toEqual({ min: 360, lcrit: 240 });
  await rig.advance(60_000);
  const { sensor_fan_fan1, sensor_fan_fan2 } = rig.discovery('bmc').components;
  expect([sensor_fan_fan1.enabled_by_default, sensor_fan_fan2.enabled_by_default]).toEqual([undefined, false]);
});

test('sensors that take five seconds to fail are asked ever less, and the rest stay fresh', async () => {
  const slow = [0x0f, 0x31, 0x6b];
  const intercept = (reply, { command, data }) => {
    if (command !== 0x2d || !slow.includes(data[0])) return 0;
    reply.data = Buffer.of(0xc3);
    return 5000;
  };
  const { rig, readsOf } = await start({ intercept });
  await rig.advance(900_000);
  expect(readsOf(0x04)).toBeGreaterThan(88);
  expect(readsOf(0x31)).toBeLessThan(10);
  expect(rig.history('bmc/fan/fan1').slice(1)).not.toContain('None');
  expect(rig.logged(/is offline/)).toEqual([]);
});

test("a late reply is not taken for the next sensor's", async () => {
  const intercept = (_, { command, data }) => (command !== 0x2d ? 0 : data[0] === 0x0e ? 600 : 200);
  const { rig } = await start({ intercept, listing: { timeout: '500ms' } });
  expect(rig.values('bmc')).toMatchObject({ 'temperature/temp_cpu_1': 'None', 'temperature/temp_cpu_2': '44' });
});

test('a BMC that restarts goes offline, and its list is walked again only if it has changed', async () => {
  const { rig, bmc, requests } = await start();
  const walks = () => requests.filter(({ command }) => command === 0x22).length;
  rig.hardware.ipmi.bmc = undefined;
  await rig.until(() => rig.value('bmc/status') === 'offline', 40_000);
  expect([rig.info('bmc').cause, rig.hardware.ipmi.openPorts]).toEqual([expect.stringMatching(/does not answer/), 0]);
  rig.hardware.ipmi.bmc = bmc;
  await rig.until(() => rig.value('bmc/status') === 'online');
  expect(walks()).toBe(1);

  bmc.sensors.push({ ...volts, name: 'New', number: 1, raw: 5 });
  bmc.changedAt++;
  await rig.until(() => rig.value('bmc/voltage/new') === '5', 700_000);
  expect(walks()).toBe(2);
});

test.each([
  [{}, 3],
  [{ interval: '2s' }, 11],
])('with %j, 21 s bring %i sweeps', async (listing, sweeps) => {
  const { rig, readsOf } = await start({ listing });
  await rig.advance(21_000);
  expect(readsOf(0x04)).toBe(sweeps);
});

test('an excluded sensor is not asked', async () => {
  const { readsOf } = await start({ listing: { exclude: ['fan/*'] } });
  expect([readsOf(0x30), readsOf(0x04)]).toEqual([0, 1]);
});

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
    'one whose list has no end',
    { intercept: ({ command, data }) => void (command === 0x23 && data[1] === 0xff && data.writeUInt16LE(0x99, 1)) },
  ],
  ...[0xc9, 0xca].map((code) => [
    `one whose headers claim too many bytes, and that refuses those with ${code}`,
    {
      prepare(bmc) {
        for (const sensor of bmc.sensors) (sensor.record = encodeRecord(sensor, 1))[4] += 5;
      },
      intercept: (reply, { command, data }) =>
        void (command === 0x23 && reply.data.length < 3 + data[5] && (reply.data = Buffer.of(code))),
    },
  ]),
  [
    'one whose list goes round',
    { intercept: ({ command, data }) => void (command === 0x23 && data[1] === 0xff && data.writeUInt16LE(3, 1)) },
  ],
])('%s gives watts, sensors and supplies', async (_, options) => {
  const { rig } = await start(options);
  expect(rig.values('bmc')).toMatchObject(defaultValues);
  expect(Object.keys(rig.values('bmc')).filter((key) => /sensor|intrusion/.test(key))).toEqual([]);
  expect(rig.logged(/left out/)).toEqual([]);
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
  expect([rig.value('bmc/power/input'), rig.logged(/"energy"/)]).toEqual([undefined, []]);
});

test.each([
  [0xc1, 1],
  [0xd5, 1],
  [0xc0, 0],
])('the DCMI code %i gives %i hints that name the power sensors', async (code, hints) => {
  const { rig } = await start({
    prepare: (bmc) => bmc.sensors.push({ ...volts, name: 'Total', number: 0x77, unit: 6, raw: 8 }),
    intercept: (reply, { netfn }) => void (netfn === 0x2c && (reply.data = Buffer.of(code))),
  });
  expect(rig.logged(/power channels \(total\) is the total, name it in "energy"/)).toHaveLength(hints);
});

test.each([
  ['Status', [0x07, 0x6f], 0x0080, 0x0082, 'CPU 2 overheated'],
  ['CPU2 Status', [0x07, 0x6f], 0x1580, 0x0880, 'CPU2 failed'],
  ['DIMM A1', [0x0c, 0x6f], 0x0041, 0x0042, 'DIMM A1 uncorrectable error'],
  ['DIMM A1', [0x0c, 0x6f], 0x0240, 0x0440, 'DIMM A1 overheated'],
  ['Bay 3', [0x0d, 0x6f], 0x0089, 0x0003, 'Bay 3 failed'],
  ['PS3 Status', [0x08, 0x6f], 0x0001, 0x0041, 'PS3 configuration error'],
  ['Fan 7', [0x04, 0x0a], 0x0001, 0x0010, 'Fan 7 failed'],
  ['VRM', [0x02, 0x07], 0x0001, 0x0004, 'VRM critical'],
])('%s of type %j is well in state %i, and in state %i says "%s"', async (name, type, well, faulty, cause) => {
  const sensor = { name, type, number: 0x90, entity: [3, 2], stateMask: 0x7fff, states: well };
  const { rig } = await start({ prepare: (bmc) => bmc.sensors.push(sensor) });
  sensor.states = faulty;
  await rig.advance(pollMs);
  expect(rig.history('bmc/text/alarm_causes')).toEqual(['OK', cause]);
});

test('a fault is seen in any of the drives that share a record', async () => {
  const drive = { name: 'Drive 0', type: [0x0d, 0x6f], entity: [26, 1] };
  const prepare = (bmc) => {
    // The third drive answers, but its own record is of a type that describes no sensor.
    const record = Buffer.of(0, 0, 0x51, 0xc0, 0);
    bmc.sensors.push(
      { ...drive, number: 0x80, shareCount: 4, states: 1 },
      { ...drive, number: 0x82, states: 3, record },
    );
  };
  const { rig } = await start({ prepare });
  expect(rig.value('bmc/text/alarm_causes')).toBe('Drive 2 failed');
});

test("a fault sensor or an oddly described fan does not change another sensor's topic", async () => {
  const prepare = (bmc) =>
    bmc.sensors.unshift(
      { name: 'Fan1', number: 0x90, type: [4, 0x04], entity: [30, 1], states: 1 },
      { name: 'Fan1', number: 0x91, type: [4, 1], entity: [30, 2], unit: 18, format: 0x20, raw: 90 },
    );
  const { rig } = await start({ prepare });
  expect(rig.values('bmc')).toMatchObject({ ...defaultValues, 'fan/fan1_fan_2': '90' });
});

/** Answers the requests for the record of the 12 V sensor with a code, from an offset on. */
const failRecord =
  (code, from = 0) =>
  (reply, { command, data }) =>
    void (command === 0x23 && data[2] === 18 && data[4] >= from && (reply.data = Buffer.of(code)));

test.each([
  ['header', failRecord(0xc3)],
  ['body', failRecord(0xff, 20)],
])('a record whose %s cannot be read costs only its own sensor', async (_, intercept) => {
  const { rig, requests } = await start({ intercept });
  const { 'voltage/12v': lost, ...others } = defaultValues;
  expect(rig.values('bmc')).toMatchObject(others);
  expect(Object.values(rig.values('bmc'))).not.toContain(lost);
  expect(rig.logged(/some of its sensors are left out/)).toHaveLength(1);
  await rig.advance(700_000);
  expect(requests.filter(({ command }) => command === 0x22)).toHaveLength(2);
});

test('a record that fails only for a while is read again, and costs nothing that was known', async () => {
  let isFailing = true;
  const { rig, bmc } = await start({ intercept: (...exchange) => isFailing && failRecord(0xc0)(...exchange) });
  isFailing = false;
  await rig.until(() => rig.value('bmc/voltage/12v') === '12.06', 45_000);
  isFailing = true;
  bmc.changedAt++;
  await rig.advance(620_000);
  expect(rig.value('bmc/voltage/12v')).toBe('12.06');
});

test('a list of sensors that cannot be read at all does not cost the watts', async () => {
  const { rig } = await start({
    intercept: (reply, { netfn }) => void (netfn === 0x0a && (reply.data = Buffer.of(0xff))),
  });
  expect([rig.value('bmc/power/input'), rig.logged(/its sensors are left out/).length]).toEqual(['210', 1]);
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
  [{ format: 0x02 }, '50'],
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

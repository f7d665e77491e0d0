// A held fan while the chip, the broker or the config change behind the bridge.
import { describe, expect, test } from 'vitest';
import { Max31785Simulator } from '../../../src/simulators/pmbus/max31785.js';
import { Rig } from '../../support/rig.js';
import { kill, reload, runRestore, startFan } from './support.js';

describe.each([
  ['a command', {}],
  ['settings', { settings: { pwm1_enable: 'manual', pwm1: 70 } }],
])('a fan that %s set', (_, listing) => {
  async function start(name = 'nct6798', found = {}) {
    const bench = await startFan(name, { listing, found });
    if (listing.settings) await bench.rig.advance(2000);
    else await bench.drive(70);
    return bench;
  }

  test.each([
    ['a resume', { mode: 5 }],
    ['a rival', { pwm: 10 }],
  ])('is retaken once after %s, and then released', async (_, change) => {
    const { rig, fan } = await start();
    Object.assign(fan.registers, change);
    await rig.advance(1000);
    expect(Math.round(fan.duty())).toBe(70);
    Object.assign(fan.registers, change);
    await rig.advance(1000);
    expect(fan.follows()).toBe(true);
    expect(rig.logged(/again, so it is released/)).toHaveLength(1);

    fan.writes.length = 0;
    Object.assign(fan.registers, { mode: 1, pwm: 200 });
    await rig.advance(5000);
    await rig.stop();
    expect(fan.writes).toEqual([]);
  });

  test('is retaken after each of two resumes that are far apart', async () => {
    const { rig, fan } = await start();
    for (let resume = 0; resume < 2; resume++) {
      fan.reset();
      await rig.advance(601_000);
      expect(Math.round(fan.duty())).toBe(70);
    }
  });

  test('is not taken back from firmware that insists on automatic control', async () => {
    const { rig, fan } = await start('nct6798', { mode: 1 });
    for (let round = 0; round < 2; round++) {
      fan.registers.mode = 5;
      await rig.advance(1000);
    }
    await rig.stop();
    expect(fan.follows()).toBe(true);
  });

  test('may read a little off', async () => {
    const { rig, fan } = await start();
    fan.registers.pwm += 2;
    fan.writes.length = 0;
    await rig.advance(5000);
    expect(fan.writes).toEqual([]);
  });
});

test('a duty that a slow chip never shows is not left in doubt', async () => {
  const { rig, fan, drive } = await startFan('max31790');
  await drive(30);
  await rig.advance(10_000);
  fan.chip.file('pwm1').accept = () => undefined;
  await drive(90);
  await rig.advance(20_000);
  expect(rig.logged(/again, so it is released/)).toHaveLength(1);
});

test("a slow chip's stale duty is not taken for how it was found, just after it was given back", async () => {
  const listing = { settings: { pwm1_enable: 'manual', pwm1: 30 } };
  const { rig, fan, drive } = await startFan('max31790', { listing, found: { mode: 1, pwm: 255 } });
  await rig.advance(10_000);
  await reload(rig, { devices: { board: { ...rig.config.devices.board, settings: {} } } });
  await rig.until(() => fan.duty() === 100 && rig.value('status') === 'online');
  await drive(30);
  await rig.advance(10_000);
  expect(Math.round(fan.duty())).toBe(30);
  await rig.stop();
  expect(fan.duty()).toBe(100);
});

test('one stray read of a held fan is not taken for a rival', async () => {
  const { rig, fan, drive } = await startFan('nct6798');
  await drive(70);
  const duty = fan.chip.file('pwm1');
  const { show } = duty;
  let reads = 0;
  // Each poll reads the duty once for its value, and then once to check the fan.
  fan.chip.file('fan1_input').onAccess = () => (reads = 0);
  duty.show = () => (++reads === 2 ? '10\n' : show());
  fan.writes.length = 0;
  await rig.advance(5000);
  expect([fan.writes, rig.logged(/behind the bridge/)]).toEqual([[], []]);
});

describe('a record from before', () => {
  test.each([
    ['automatic', { mode: 5, pwm: 91 }],
    ['at full speed', { mode: 1, pwm: 255 }],
    ["at someone else's duty", { mode: 1, pwm: 200 }],
  ])('is void if the fan is now %s', async (_, now) => {
    const { rig, fan, drive } = await startFan('nct6798', { found: { mode: 1, pwm: 0 } });
    await drive(30);
    await kill(rig);
    Object.assign(fan.registers, now);
    fan.writes.length = 0;
    const disk = rig.disk.copy();
    expect(await runRestore(rig)).toEqual({ status: 0, printed: expect.stringMatching(/^left alone/) });
    rig.disk = disk;
    await rig.start(rig.config);
    await rig.advance(2000);
    expect([fan.writes, rig.disk.data('fans.json')]).toEqual([[], {}]);
  });

  test('holds if the bridge dies between a write and its save', async () => {
    const { rig, fan, drive } = await startFan('nct6798');
    await drive(80);
    let disk;
    fan.chip.onWrite = () => (disk ??= rig.disk.copy());
    await rig.set('board', 'pwm1', 25);
    await kill(rig);
    rig.disk = disk;
    await runRestore(rig);
    expect(fan.follows()).toBe(true);
  });

  test('costs no save for a duty that it already holds', async () => {
    const { rig, drive } = await startFan('nct6798');
    for (const duty of [40, 60]) await drive(duty);
    const before = rig.disk.writes;
    for (const duty of [40, 60, 40]) await drive(duty);
    expect(rig.disk.writes).toBe(before);
  });

  test.each([
    [{ mode: 1, pwm: 51 }, 0],
    [{ mode: 5 }, undefined],
  ])('of the first format, with the fan at %j, restores the duty %s', async (now, duty) => {
    const data = { 'hwmon/nct6798_0/fan1': { mode: 'manual', duty: 0, target: null, raw: { enable: 1, pwm: 0 } } };
    const prepare = (rig) => rig.disk.files.set('fans.json', JSON.stringify({ version: 1, data }));
    const { rig, fan } = await startFan('nct6798', { found: now, prepare });
    await rig.advance(2000);
    expect(fan.writes.findLast(({ file }) => file === 'pwm1')?.value).toBe(duty);
    expect(rig.disk.data('fans.json')).toEqual({});
  });
});

test.each([
  ['returning', { left: { duty: [50], target: [] }, returning: true }, { mode: 2, zones: 1 }],
  ['unsure', { left: { duty: [50], target: [] }, unsure: true }, { mode: 1, zones: 31, pwm: 200 }],
])('a record of 0.2.0 with the mark %s is restored', async (_, marks, now) => {
  const found = { mode: 'auto', duty: 50, target: null, raw: { enable: 2, pwm: 128, auto_channels: 2 } };
  const data = { 'hwmon/asc7621_0/fan1': { ...found, ...marks } };
  const prepare = (rig) => rig.disk.files.set('fans.json', JSON.stringify({ version: 1, data }));
  const { rig, fan } = await startFan('asc7621', { found: now, prepare });
  await rig.advance(2000);
  expect([fan.registers, rig.disk.data('fans.json')]).toEqual([expect.objectContaining({ mode: 2, zones: 2 }), {}]);
});

test("0.2.0's records of fans that move together are restored as one", async () => {
  const record = (pwm) => ({ mode: null, duty: pwm / 2.55, target: null, raw: { pwm, fastest: 204 } });
  const data = { 'hwmon/emc2305_0/fan1': record(204), 'hwmon/emc2305_0/fan2': record(51) };
  const prepare = (rig) => rig.disk.files.set('fans.json', JSON.stringify({ version: 1, data }));
  const { rig, fan } = await startFan('emc2305', { found: { pwm1: 77, pwm2: 77 }, prepare });
  await rig.advance(2000);
  expect([fan.registers, rig.disk.data('fans.json')]).toEqual([{ pwm1: 204, pwm2: 204 }, {}]);
});

describe('restore', () => {
  test('reaches a fan whose listing is disabled', async () => {
    const { rig, fan, drive } = await startFan('it8628');
    await drive(30);
    await kill(rig);
    const { status } = await runRestore(rig, { devices: { board: { ...rig.config.devices.board, enabled: false } } });
    expect([status, fan.isAsFound()]).toEqual([0, true]);
  });

  test('slows no fan in heat that the config would not discover', async () => {
    const { rig, fan, drive, warm } = await startFan('stranger');
    await drive(30);
    await warm(96);
    await rig.stop();
    expect(rig.logged(/is not restored, since .* is critical/)).toHaveLength(1);
    expect([(await runRestore(rig, { discover: [] })).status, fan.duty()]).toEqual([1, 100]);
  });

  test('reaches a PMBus fan whose listing is gone', async () => {
    const rig = new Rig();
    const chip = new Max31785Simulator({ fans: [0] });
    const wire = rig.hardware.i2c.attach(1, 0x52, chip);
    await rig.start({ devices: { fans: { driver: 'pmbus', bus: 1, address: 0x52, chip: 'max31785', allow: ['*'] } } });
    await rig.setAll('fans', { pwm1_enable: 'manual', pwm1: 40 });
    wire.fault = () => 'nack';
    await rig.stop();
    wire.fault = () => undefined;
    expect(chip.cell(0, 0x3b).value).toBe(4000);
    expect(await runRestore(rig)).toEqual({ status: 0, printed: 'restored pmbus/pmbus_i2c-1-52/fan1\n' });
    expect(chip.cell(0, 0x3b).value).toBeGreaterThanOrEqual(0x8000);
  });
});

test('a broker that accepts each connection and drops it does not reset the 60 s', async () => {
  const { rig, fan, drive } = await startFan('nct6798');
  await drive(30);
  const dropEach = setInterval(() => (rig.broker.stop({ keepRetained: true }), rig.broker.start()), 2000);
  await rig.advance(55_000);
  expect(fan.follows()).toBe(false);
  await rig.advance(10_000);
  clearInterval(dropEach);
  expect(fan.follows()).toBe(true);
});

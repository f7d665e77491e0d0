import { describe, expect, test } from 'vitest';
import { addThermometer, startFan } from './support.js';

const status = (rig) => rig.value('board/text/fan_control');

describe('a CPU with no usable limit', () => {
  test.each([
    [{ name: 'k10temp', temp1_label: 'Tctl' }, 88],
    [{ name: 'cpu_thermal', temp1_crit: 110_000 }, 85],
    [{ name: 'cpuss0_thermal' }, 85],
    [{ name: 'acpitz', temp1_crit: 105_000 }, 85],
    [{ name: 'cpu_thermal', temp1_crit: 80_000 }, 80],
    [{ name: 'k10temp', temp1_crit: 72_000 }, 72],
  ])('%j takes held fans to full speed at %i °C', async (cpu, limit) => {
    const { fan, drive, warm } = await startFan('nct6798', { cpu });
    await drive(20);
    await warm(limit - 0.5);
    expect(fan.duty()).toBe(20);
    await warm(limit);
    expect(fan.duty()).toBe(100);
  });

  test('gets that default for this rule alone', async () => {
    const { rig, warm } = await startFan('nct6798', { cpu: { name: 'k10temp' } });
    await warm(90);
    expect(rig.info('k10temp_0').channels['temperature/temp1'].limits).toBeUndefined();
    expect(rig.value('k10temp_0/alarm/any')).not.toBe('ON');
  });

  test('is judged by Tdie where Tctl has an offset', async () => {
    const cpu = { name: 'k10temp', temp1_label: 'Tctl', temp2_label: 'Tdie', temp2_input: 68_000 };
    const { fan, drive, warm, thermometer } = await startFan('nct6798', { cpu });
    await drive(20);
    await warm(95);
    expect(fan.duty()).toBe(20);
    thermometer.set({ temp2_input: 88_000 });
    await warm(115);
    expect(fan.duty()).toBe(100);
  });
});

test.each([
  ['sets a limit', { name: 'lm75' }, 60],
  ['lowers one', { name: 'coretemp', temp1_crit: 95_000 }, 60],
  ['raises one, and its alarm with it', { name: 'lm90', temp1_crit: 50_000, temp1_crit_alarm: 1 }, 70],
])('critical in the config %s', async (_, cpu, critical) => {
  const sensor = { driver: 'hwmon', chip: cpu.name, channels: { 'temperature/*': { critical } } };
  const { rig, fan, drive, warm } = await startFan('nct6798', { cpu, config: { devices: { sensor } } });
  await drive(20);
  await warm(critical - 1);
  expect([fan.duty(), status(rig)]).toEqual([20, 'ready']);
  await warm(critical);
  expect([fan.duty(), status(rig)]).toEqual([100, 'blocked: sensor/temperature/temp1 is critical']);
  await warm(critical - 2.9);
  expect(fan.duty()).toBe(100);
  await warm(critical - 3);
  expect([fan.duty(), status(rig)]).toEqual([20, 'ready']);
});

test.each([
  [false, 1],
  [undefined, 0],
])('holding a fan with cpu %s draws %i warnings of a missing guard', async (cpu, count) => {
  const { rig, drive } = await startFan('nct6798', { cpu });
  expect(rig.logged(/no temperature with a critical limit/)).toEqual([]);
  await drive(30);
  await rig.advance(5000);
  expect(rig.logged(/no temperature with a critical limit/)).toHaveLength(count);
});

describe('a guard that is silent for 30 s', () => {
  const drive = { name: 'lm90', temp1_crit: 90_000 };
  const listing = { settings: { pwm1_enable: 'manual', pwm1: 20 }, interval: '1m' };

  test.each([
    ["a CPU's, beside another", undefined, drive, true],
    ['the last', drive, undefined, true],
    ["another, beside a CPU's", drive, { name: 'k10temp' }, false],
  ])('%s', async (_, cpu, other, counts) => {
    const prepare = (rig) => other && addThermometer(rig.hardware.sysfs, { celsius: 40 }, other);
    const { rig, fan, room } = await startFan('nct6798', { cpu, listing, prepare });
    await rig.advance(2000);
    room.silent = true;
    await rig.advance(29_000);
    expect(fan.duty()).toBe(20);
    await rig.advance(3000);
    expect(fan.duty()).toBe(counts ? 100 : 20);
    expect(status(rig)).toMatch(counts ? /^blocked: .*temp1 has been silent for 30 s/ : /ready/);
    expect((await rig.set('board', 'pwm1_enable', 'manual')).ok).toBe(!counts);
    room.silent = false;
    await rig.advance(2000);
    expect((await rig.set('board', 'pwm1_enable', 'manual')).ok).toBe(true);
  });

  test('counts when its chip is gone', async () => {
    const { rig, fan, drive, thermometer } = await startFan('nct6798');
    await drive(20);
    thermometer.unplug();
    await rig.advance(33_000);
    expect(fan.duty()).toBe(100);
  });

  test('is not one that is only read seldom', async () => {
    const config = { devices: { cpu: { driver: 'hwmon', chip: 'coretemp', interval: '2m' } } };
    const { rig, fan, drive } = await startFan('nct6798', { config });
    await drive(20);
    await rig.advance(100_000);
    await rig.advance(100_000);
    expect(fan.duty()).toBe(20);
  });
});

test('a GPU that was critical has cooled once it sleeps', async () => {
  const gpu = { celsius: 101 };
  const files = { name: 'amdgpu', temp1_crit: 100_000, 'device/power/runtime_status': 'active' };
  const prepare = (rig) => (gpu.chip = addThermometer(rig.hardware.sysfs, gpu, files));
  const { rig } = await startFan('nct6798', { prepare });
  await rig.advance(2000);
  expect(status(rig)).toMatch(/^blocked: amdgpu/);
  gpu.chip.set({ 'device/power/runtime_status': 'suspended' });
  await rig.advance(60_000);
  expect(status(rig)).toBe('ready');
});

test("coretemp's alarm, which never clears, does not block a machine that has cooled", async () => {
  const cpu = { name: 'coretemp', temp1_crit: 95_000, temp1_crit_alarm: 0 };
  const { drive, warm, thermometer } = await startFan('nct6798', { cpu });
  thermometer.set({ temp1_crit_alarm: 1 });
  await warm(96);
  await warm(40);
  expect(await drive(30)).toMatchObject({ ok: true });
});

test('a Super I/O input that has been cool is believed at 100 °C', async () => {
  const { fan, drive, warm } = await startFan('it8628', { cpu: { name: 'nct6779', temp1_crit: 100_000 } });
  await drive(20);
  await warm(105);
  expect(fan.duty()).toBe(100);
});

import { expect, test } from 'vitest';
import { channelFiles } from '../../../../src/simulators/desktop.js';
import { Rig } from '../../../support/rig.js';
import { startChip } from '../support.js';

const files = {
  ...channelFiles('temp1', { input: 40_000, max: 80_000, crit: 100_000, emergency: 110_000 }),
  ...channelFiles('in1', { input: 1008, max: 1100 }),
  ...channelFiles('power1', { average: 68e6, cap: 290e6, cap_min: 261e6, cap_max: 333e6 }),
};
const start = (listing) => startChip(files, { writable: /_(max|crit|cap)$/, listing });

test('a limit is published as the chip confirmed it', async () => {
  const { rig, chip, writes } = await start({ allow: ['*'] });
  chip.clamp('temp1_max', 0, 125_000, 1000);
  expect(await rig.set('chip', 'temp1_max', 70.4)).toEqual({ ok: true, setting: 'temp1_max', value: 70 });
  expect(await rig.set('chip', 'temp1_max', 150)).toMatchObject({ ok: true, value: 125 });
  await rig.advance(2000);
  expect(writes).toEqual(['temp1_max=70400', 'temp1_max=150000']);
  expect(rig.history('chip/setting/temp1_max')).toEqual(['80', '70', '125']);
  expect(rig.info('chip').channels['temperature/temp1'].limits.max).toBe(125);
});

test("a scaled rail's limit is set in the rail's volts", async () => {
  const { rig, writes } = await start({ allow: ['in1_max'], channels: { 'voltage/in1': { scale: 12 } } });
  expect(await rig.set('chip', 'in1_max', 12.6)).toMatchObject({ ok: true, value: 12.6 });
  expect(writes).toEqual(['in1_max=1050']);
});

test.each([
  [['*'], 'temp1_crit', 90, /by its full name/],
  [['*'], 'power1_cap', 300, /by its full name/],
  [['temp1_emergency'], 'temp1_emergency', 90, /no setting/],
  [['power1_cap'], 'power1_cap', 260, /261 to 333 W/],
  [['power1_cap'], 'power1_cap', 334, /261 to 333 W/],
  [[], 'temp1_max', 70, /not allowed/],
])('with allow %j, %s = %d is refused', async (allow, setting, value, error) => {
  const { rig, writes } = await start({ allow });
  expect((await rig.set('chip', setting, value)).error).toMatch(error);
  expect(writes).toEqual([]);
});

test('a power cap is written in microwatts', async () => {
  const { rig, writes } = await start({ settings: { power1_cap: 275 } });
  expect(writes).toEqual(['power1_cap=275000000']);
  expect(rig.value('chip/setting/power1_cap')).toBe('275');
});

test('a write that fails says why, and the limit is read again', async () => {
  const { rig, chip } = await start({ allow: ['*'] });
  chip.file('temp1_max').accept = () => 'EINVAL';
  expect((await rig.set('chip', 'temp1_max', 70)).error).toMatch(/cannot write temp1_max \(EINVAL\)/);
  await rig.advance(1000);
  expect(rig.history('chip/setting/temp1_max')).toEqual(['80', 'None', '80']);
});

test('without the right to write, a command says how to get it', async () => {
  const { rig, writes } = await start({ allow: ['*'] });
  rig.hardware.sysfs.barrier = 'EACCES';
  expect((await rig.set('chip', 'temp1_max', 70)).error).toMatch(/run the bridge as root/);
  expect(writes).toEqual([]);
});

test('a command never reaches the chip that took the place of its own', async () => {
  const { rig, chip, writes } = await start({ allow: ['*'], interval: '1m' });
  chip.plug();
  expect((await rig.set('chip', 'temp1_max', 70)).error).toMatch(/the chip is gone/);
  expect(writes).toEqual([]);
});

test("an alert on a fan's settings does not evaluate its fixed speed a second time", async () => {
  const rig = new Rig();
  const files = { name: 'nct6798', fan1_input: 900, pwm1: 204, pwm1_enable: 1 };
  rig.hardware.sysfs.add({ device: 'platform/nct6775.656', files, writable: /^pwm/ });
  await rig.start({
    devices: { chip: { driver: 'hwmon', chip: 'nct6798', allow: ['pwm*'] } },
    alerts: { loud: { match: 'chip/setting/pwm*', above: 70 } },
  });
  await rig.advance(3000);
  expect(rig.value('chip/setting/pwm1_fixed')).toBe('80');
  expect(rig.history('alerts').map((event) => JSON.parse(event).channel)).toEqual(['setting/pwm1']);
});

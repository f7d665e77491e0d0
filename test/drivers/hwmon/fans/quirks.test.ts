// What single drivers do differently. fan.test.ts has what holds for all.
import { describe, expect, test } from 'vitest';
import { kill, runRestore, startFan } from '../../../core/fans/support.js';
import { startChip } from '../support.js';

const written = (fan) => fan.writes.map(({ file, value }) => `${file}=${value}`);

describe('a driver with no known quirks', () => {
  test('gets full speed as manual at full duty, and never mode 0', async () => {
    const { rig, fan } = await startFan('stranger');
    expect(await rig.set('board', 'pwm1_enable', 'full')).toMatchObject({ ok: true });
    expect(written(fan)).toEqual(['pwm1_enable=1', 'pwm1=255']);
  });

  test('gets mode 0 back only if it was found in it, and is not left there in heat', async () => {
    const { rig, fan, drive, warm } = await startFan('stranger', { found: { mode: 0 } });
    expect(rig.value('board/setting/pwm1_enable')).toBe('None');
    await drive(40);
    await warm(96);
    expect(fan.duty()).toBe(100);
    await warm(40);
    await rig.stop();
    expect(fan.isAsFound()).toBe(true);
  });

  test('has the automatic mode in which it was found', async () => {
    const { rig, fan, drive } = await startFan('stranger', { found: { mode: 2 } });
    await drive(40);
    expect(await rig.set('board', 'pwm1_enable', 'auto')).toMatchObject({ ok: true });
    expect(fan.isAsFound()).toBe(true);
  });

  test('shows a target, and takes none', async () => {
    const { rig, fan } = await startFan('stranger');
    expect(rig.value('board/setting/fan1_target')).toBe('1000');
    expect((await rig.set('board', 'fan1_target', 2000)).error).toMatch(/no mode of this chip is known to follow/);
    expect(fan.writes).toEqual([]);
  });
});

describe('no safe place', () => {
  test.each([
    ['a fixed rpm', { mode: 3 }],
    ['a curve that nobody filled in', { curve: 0 }],
  ])('is %s', async (_, found) => {
    const { fan, drive, warm } = await startFan('nct6798', { found });
    await drive(30);
    await warm(96);
    expect(fan.duty()).toBe(100);
  });

  test('is a curve that nobody filled in, when the bridge restarts in heat', async () => {
    const { rig, fan, drive, warm } = await startFan('nct6798', { found: { curve: 0 } });
    await drive(30);
    await warm(96);
    await rig.stop();
    fan.writes.length = 0;
    const cpu = { driver: 'hwmon', chip: 'coretemp' };
    await rig.start({ devices: { ...rig.config.devices, cpu } });
    await rig.advance(3000);
    expect([fan.duty(), fan.writes.filter(({ duty }) => duty < 100)]).toEqual([100, []]);
  });

  test("is the highest duty of an NCT6775F's own control", async () => {
    const files = { name: 'nct6775', pwm1: 100, pwm1_enable: 1, pwm1_max: 128 };
    const { rig, chip } = await startChip(files, { listing: { allow: ['*'] }, writable: /^pwm/ });
    await rig.set('chip', 'pwm1_enable', 'full');
    expect([Number(chip.get('pwm1')), rig.info('chip').settings.pwm1.max]).toEqual([255, 100]);
  });

  test.each([1, 5])('auto is refused for an empty curve in mode %i, with no write', async (mode) => {
    const { rig, fan } = await startFan('nct6798', { found: { mode, curve: 0 } });
    expect((await rig.set('board', 'pwm1_enable', 'auto')).error).toMatch(/curve is not filled in/);
    expect([fan.writes, rig.disk.data('fans.json')]).toEqual([[], undefined]);
  });
});

test.each(['nct6798', 'max31790'])('%s takes no target in manual, where it would do nothing', async (name) => {
  const { rig, drive } = await startFan(name);
  await drive(40);
  expect((await rig.set('board', 'fan1_target', 2000)).error).toMatch(/set it to rpm first/);
});

describe("a Raspberry Pi 5's fan", () => {
  test.each(['exit', 'restore'])('taken while cool is not stopped when hot, by %s', async (way) => {
    const { rig, fan, drive, warm } = await startFan('pwmFan');
    await drive(20);
    await warm(80);
    await drive(30);
    if (way === 'exit') await rig.stop();
    else await kill(rig).then(() => runRestore(rig));
    expect(fan.duty()).toBeGreaterThanOrEqual(98);
  });

  test('may be raised by the governor, and is raised again whenever that slows it', async () => {
    const { fan, drive, warm } = await startFan('pwmFan');
    await drive(60);
    for (let round = 0; round < 3; round++) {
      await warm(80);
      expect(Math.round(fan.duty())).toBe(98);
      await warm(40);
      expect(fan.duty()).toBe(60);
    }
  });
});

describe.each(['it8628', 'it8628Fan4'])("%s's curve keeps its start", (name) => {
  test.each(['manual', 'full'])('after %s and auto', async (mode) => {
    const { rig, fan, drive } = await startFan(name);
    await drive(20);
    await rig.set('board', 'pwm1_enable', mode);
    await rig.set('board', 'pwm1_enable', 'auto');
    expect(fan.isAsFound()).toBe(true);
  });

  test('when something else has made the fan automatic', async () => {
    const { rig, fan, drive } = await startFan(name);
    await drive(20);
    await kill(rig);
    fan.registers.auto = true;
    await runRestore(rig);
    expect(fan.isAsFound()).toBe(true);
  });
});

describe.each(['kraken', 'aquaero', 'commanderPro', 'dellUnderBios'])('%s without leave_at', (name) => {
  test('is refused with the reason and the fix, and nothing is written', async () => {
    const { rig, fan } = await startFan(name, { listing: { fans: {} } });
    const { error } = await rig.set('board', 'pwm1', 50);
    expect(error).toMatch(/cannot be given back as it was found, since .*pwm1: { leave_at: full }/);
    await rig.stop();
    expect(fan.writes).toEqual([]);
  });
});

test('a fan that is refused has no control in Home Assistant, and allow says why', async () => {
  const { rig } = await startFan('kraken', { listing: { fans: {}, allow: ['pwm1*'] } });
  const platforms = Object.values(rig.discovery('board').components).map(({ platform }) => platform);
  expect(platforms.filter((platform) => ['number', 'select', 'fan'].includes(platform))).toEqual([]);
  expect(rig.logged(/^allow: pwm1 cannot be given back/)).toHaveLength(1);
});

test('no write slows a Kraken on its way into manual', async () => {
  const { rig, fan } = await startFan('kraken', { celsius: 60 });
  const before = fan.duty();
  await rig.set('board', 'pwm1_enable', 'manual');
  expect(Math.min(...fan.writes.map(({ duty }) => duty))).toBeGreaterThanOrEqual(before - 1);
});

test('an NCT6687 does not stand while its mode is slow to show', async () => {
  const { fan, drive } = await startFan('nct6687New', { found: { pwm: 0 } });
  await drive(40);
  expect(Math.min(...fan.writes.map(({ duty }) => duty))).toBeGreaterThanOrEqual(20);
});

test('an EMC2305 takes no write while one of its fans is not allowed', async () => {
  const { rig, fan } = await startFan('emc2305', { listing: { allow: ['pwm1'] } });
  expect((await rig.set('board', 'pwm1', 30)).error).toMatch(/moves all the chip's fans; add pwm2/);
  expect(fan.writes).toEqual([]);
});

test('an EMC2305 whose fans differed is given back at the faster speed', async () => {
  const { rig, fan } = await startFan('emc2305', { found: { pwm1: 204, pwm2: 51 } });
  await rig.set('board', 'pwm1', 30);
  await rig.set('board', 'pwm2', 40);
  await rig.stop();
  expect(fan.registers).toEqual({ pwm1: 204, pwm2: 204 });
});

test("a Dell whose one mode file cannot be read takes no other fan's duty", async () => {
  const prepare = (chip) => (chip.file('pwm1_enable').mode = 0o200);
  const files = { name: 'dell_smm', pwm1: 128, pwm1_enable: 2, pwm2: 128 };
  const { rig, writes } = await startChip(files, { writable: /^pwm/, listing: { allow: ['*'] }, prepare });
  expect((await rig.set('chip', 'pwm2', 50)).error).toMatch(/firmware overrides this fan/);
  expect(writes).toEqual([]);
});

test.each([
  ['thinkpad', 'None'],
  ['it8628', 'None'],
  ['aquaero', 'None'],
  ['nouveau', '45'],
])("%s's duty as found is %s, and its true one once set", async (name, shown) => {
  const { rig, fan, drive } = await startFan(name);
  expect(rig.value('board/duty/pwm1')).toBe(shown);
  await drive(57);
  await rig.advance(1000);
  expect(Number(rig.value('board/duty/pwm1'))).toBe(Math.round(fan.duty()));
});

test("Apple's minimum has a floor, and is no alarm limit", async () => {
  const { rig } = await startFan('apple');
  expect((await rig.set('board', 'fan1_min', 0)).error).toMatch(/from 600 to 3000 rpm/);
  expect(rig.info('board').channels['fan/fan1'].limits).toEqual({ max: 3000 });
});

test.each([
  ['i915', 'power1_max', 150e6, 100],
  ['xe', 'power2_max', 150e6, 100],
  ['nouveau', 'temp1_max', 95_000, 90],
  ['ltc2947', 'temp2_max', 60_000, 90],
  ['sch5627', 'temp1_max', 60_000, 90],
])("%s's %s acts on the hardware, so no wildcard allows it", async (name, file, raw, value) => {
  const files = { name, [file.replace('max', 'input')]: raw / 2, [file]: raw };
  const { rig, writes } = await startChip(files, { writable: /max/, listing: { allow: ['*'] } });
  expect((await rig.set('chip', file, value)).error).toMatch(/by its full name/);
  await rig.restart({ devices: { chip: { ...rig.config.devices.chip, allow: [file] } } });
  if (file.startsWith('power')) expect((await rig.set('chip', file, 0)).ok).toBe(false);
  expect(writes).toEqual([]);
  expect(await rig.set('chip', file, value)).toMatchObject({ ok: true, value });
});

// What single drivers do differently. fan.test.ts has what holds for all.
import { describe, expect, test } from 'vitest';
import { SimulatedFile } from '../../../../src/simulators/sysfs-tree.js';
import { kill, runRestore, startFan } from '../../../core/fans/support.js';
import { startChip } from '../support.js';
import { models } from './models/index.js';
import { register } from './models/model.js';
import { nct6687 } from './models/msi.js';

const written = (fan) => fan.writes.map(({ file, value }) => `${file}=${value}`);

/** Changes the fan behind the bridge twice, after which the bridge releases it. */
async function loseToRival({ rig, fan }, change) {
  for (let time = 0; time < 2; time++) {
    Object.assign(fan.registers, change);
    await rig.advance(8000);
  }
}

describe('a driver with no known quirks', () => {
  test('is released to full speed, since the mode that was found may be a fixed speed, and given back as found', async () => {
    const bench = await startFan('lateStranger', { found: { mode: 2 } });
    expect(await bench.drive(60)).toMatchObject({ ok: true, value: 60 });
    await loseToRival(bench, { duty: 60 });
    expect(bench.fan.duty()).toBe(100);
    await bench.rig.stop();
    expect(bench.fan.isAsFound()).toBe(true);
  });

  test.each([
    ['named after it', (tree) => tree.put('devices/cooler/type', new SimulatedFile('stranger-fan', 0o444)), 100],
    ['linked to it', (tree) => tree.put('devices/cooler/device', 'devices/platform/stranger.0'), 100],
    ['of another chip', (tree) => tree.put('devices/cooler/type', new SimulatedFile('pwm-fan', 0o444)), 50],
  ])('with a warm zone whose cooling device is %s is left by an exit as its governor needs', async (_, add, duty) => {
    function prepare({ hardware: { sysfs } }) {
      add(sysfs.tree);
      sysfs.tree.put('class/thermal/thermal_zone0/cdev0', 'devices/cooler');
      sysfs.tree.put('class/thermal/thermal_zone0/temp', new SimulatedFile('65000', 0o444));
      sysfs.tree.put('class/thermal/thermal_zone0/trip_point_0_temp', new SimulatedFile('50000', 0o444));
    }
    const { rig, fan, drive } = await startFan('stranger', { prepare });
    await drive(40);
    await rig.stop();
    expect(Math.round(fan.duty())).toBe(duty);
  });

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

test.each([
  ['an F75375 at a fixed rpm', 'f75375'],
  ['a W83795 at a fixed rpm', 'w83795AtRpm'],
  ['a W83795 whose set-up is erased', 'w83795'],
  ['a Quadro that followed another fan', 'quadro'],
  ['an IT8689', { ...models.it8628, name: 'it8689' }],
  ['an IT87952', { ...models.it8628, name: 'it87952' }],
])('%s is released to full speed', async (_, model) => {
  const bench = await startFan(model);
  await bench.drive(60);
  await loseToRival(bench, { pwm: 60 });
  expect([bench.fan.duty(), bench.fan.follows()]).toEqual([100, false]);
});

test.each(['qnap', 'aspeed', 'tc654'])('%s, taken while cool, is not stopped by an exit at 65 °C', async (name) => {
  const { rig, fan, drive, warm } = await startFan(name);
  await drive(40);
  await warm(65);
  await rig.stop();
  expect(fan.duty()).toBe(100);
});

describe("a system fan of MSI's newer boards", () => {
  const board = ['class/dmi/id/board_name', 'MAG X870 TOMAHAWK WIFI (MS-7E51)'];
  const layout = ['module/nct6687/parameters/fan_config', 'msi_alt1'];
  async function take([path, text], options, listing) {
    const prepare = (rig) => rig.hardware.sysfs.tree.put(path, new SimulatedFile(text, 0o444));
    const { number = 3 } = options;
    const bench = await startFan(nct6687({ number, ...options }), { prepare, listing });
    const results = await bench.rig.setAll('board', { [`pwm${number}_enable`]: 'manual', [`pwm${number}`]: 40 });
    return { ...bench, errors: results.flatMap(({ error }) => error ?? []).join() };
  }

  test.each([[board], [layout]])('is refused without leave_at, given %j', async (sign) => {
    const { fan, errors } = await take(sign, { flattens: true });
    expect([errors, fan.writes]).toEqual([expect.stringMatching(/into the firmware's curve.*leave_at/), []]);
  });

  test('with leave_at is never handed to its flattened curve', async () => {
    const bench = await take(board, { flattens: true }, { fans: { pwm3: { leave_at: 'full' } } });
    expect([bench.errors, bench.fan.duty()]).toEqual(['', 40]);
    expect((await bench.rig.set('board', 'pwm3_enable', 'auto')).error).toMatch(/cannot return to auto/);
    await loseToRival(bench, { pwm: 60 });
    expect(bench.fan.duty()).toBe(100);
    await bench.rig.stop();
    expect(bench.fan.duty()).toBe(100);
  });

  test.each([
    ['a driver that keeps the curve', board, { flattens: true, keepsCurve: true }],
    ["the pump's header", board, { number: 2 }],
    ['an older board', [board[0], 'MAG B550 TOMAHAWK (MS-7C91)'], {}],
  ])('is given back on %s', async (_, sign, options) => {
    const { rig, fan, errors } = await take(sign, options);
    expect([errors, fan.duty()]).toEqual(['', 40]);
    await rig.stop();
    expect(fan.follows()).toBe(true);
  });
});

describe('a stop', () => {
  const numbers = [1, 2, 3, 4, 5, 6, 7, 8];
  const eightFans = (value) => Object.fromEntries(numbers.map((number) => [`pwm${number}`, value(`pwm${number}`)]));
  const octo = { ...models.octo, found: eightFans(() => 102), duty: () => 40 };
  octo.files = (r) => eightFans((name) => register(r, name));

  test('waits for all eight fans of an Octo', async () => {
    const { rig, fan } = await startFan(octo);
    for (const number of numbers) await rig.set('board', `pwm${number}`, 60);
    expect(fan.registers).toEqual(eightFans(() => 153));
    await rig.stop();
    expect([fan.registers, rig.disk.data('fans.json')]).toEqual([octo.found, {}]);
  });

  test('waits for a late read-back between two writes', async () => {
    const { rig, fan, drive } = await startFan('lateStranger', { found: { mode: 2 } });
    await drive(60);
    await rig.stop();
    expect([fan.isAsFound(), rig.disk.data('fans.json'), rig.logged(/cannot|not restored/)]).toEqual([true, {}, []]);
  });

  test('does not wait long for a chip that does not answer', async () => {
    const { rig, fan, drive } = await startFan('amc6821');
    await drive(60);
    fan.chip.hang('pwm1_enable');
    const started = performance.now();
    await rig.stop();
    expect(performance.now() - started).toBeLessThan(5000);
    expect(rig.logged(/is not restored/)).toHaveLength(1);
  });
});

test.each([
  ['octo', /only on a channel in direct mode/],
  [{ ...models.it8628, name: 'it8792' }, /ends the firmware's control of all its fans/],
])('what cannot be checked is logged once, at the first write (%#)', async (model, caveat) => {
  const { rig, drive } = await startFan(model);
  expect(rig.logged(caveat)).toEqual([]);
  await drive(40);
  await drive(50);
  expect(rig.logged(caveat)).toHaveLength(1);
});

describe.each([
  ['an RX 7900', { name: 'amdgpu', pwm1_enable: 2, 'device/ip_discovery/die/0/GC/0/major': 11 }, /RX 7000 on/],
  ['an RX 9070', { name: 'amdgpu' }, /RX 7000 on/],
  ['an MSI supply', { name: 'msipsu', pwm1_enable: 2 }, /saves each duty/],
])('%s', (_, files, reason) => {
  const start = (listing) =>
    startChip({ pwm1: 76, temp1_input: 40_000, temp1_crit: 100_000, ...files }, { writable: /^pwm/, listing });

  test('refuses a duty with the reason, and keeps its topics and entities', async () => {
    const { rig, writes } = await start({ allow: ['*'] });
    const results = await rig.setAll('chip', { ...(files.pwm1_enable && { pwm1_enable: 'manual' }), pwm1: 50 });
    const { error } = results.find(({ setting }) => setting === 'pwm1');
    expect([error, writes, rig.value('chip/duty/pwm1')]).toEqual([expect.stringMatching(reason), [], '30']);
    expect(rig.value('chip/setting/pwm1_enable')).toBe(files.pwm1_enable && 'auto');
    expect(Object.values(rig.discovery('chip').components).map(({ platform }) => platform)).toContain('number');
  });

  test.each([[['*']], [[]]])('gives that reason first for a lone duty, with allow: %j', async (allow) => {
    const { rig } = await start({ allow });
    expect((await rig.set('chip', 'pwm1', 50)).error).toMatch(reason);
  });

  test('runs no curve, in heat either, and says why', async () => {
    const points = [
      [30, 50],
      [80, 100],
    ];
    const { rig, chip, writes } = await start({ fans: { pwm1: { curves: { 'chip/temperature/*': points } } } });
    await rig.advance(10_000);
    expect(rig.value('chip/text/fan_control')).toMatch(reason);
    chip.set({ temp1_input: 101_000 });
    await rig.advance(5000);
    await rig.stop();
    expect(writes).toEqual([]);
  });
});

test('Apple silicon is taken from a standstill too', async () => {
  const resting = { ...models.appleSilicon, duty: (r) => (r.target ?? 0) / 30 };
  const { rig, fan } = await startFan(resting);
  expect(await rig.set('board', 'fan1_target', 1500)).toMatchObject({ ok: true });
  await rig.stop();
  expect(written(fan)).toEqual(['fan1_target=1500', 'fan1_target=0']);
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

describe.each(['kraken', 'aquaero', 'commanderPro', 'dellUnderBios', 'w83795'])('%s without leave_at', (name) => {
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

describe('a G762, which stores a duty and a target', () => {
  const slowest = (fan) => Math.round(Math.min(...fan.writes.map(({ duty }) => duty)));

  test('does not pass through a stored duty of 0, when it is taken or given back', async () => {
    const { rig, fan, drive } = await startFan('g762', { found: { mode: 2, pwm: 0, target: 1500 } });
    await drive(60);
    await rig.stop();
    expect([slowest(fan), fan.isAsFound()]).toEqual([50, true]);
  });

  test('is not taken to rpm through a stored target of 0', async () => {
    const { rig, fan } = await startFan('g762', { found: { mode: 1, pwm: 153, target: 0 } });
    await rig.setAll('board', { pwm1_enable: 'rpm', fan1_target: 2100 });
    expect([slowest(fan), fan.duty()]).toEqual([60, 70]);
  });

  test('is not set again through a target of 0 that a resume has put back', async () => {
    const { rig, fan } = await startFan('g762', { found: { mode: 1, pwm: 153, target: 0 } });
    await rig.setAll('board', { pwm1_enable: 'rpm', fan1_target: 2100 });
    fan.reset();
    fan.writes.length = 0;
    await rig.advance(3000);
    expect([slowest(fan), fan.duty()]).toEqual([60, 70]);
  });

  test('is not given back through a stored target of 0', async () => {
    const { rig, fan } = await startFan('g762', { found: { mode: 1, pwm: 153, target: 0 } });
    await rig.setAll('board', { pwm1_enable: 'rpm', fan1_target: 2100 });
    fan.writes.length = 0;
    await rig.stop();
    expect([slowest(fan), fan.isAsFound()]).toEqual([60, true]);
  });

  test('goes from a target to full speed in heat without passing through its stored duty', async () => {
    const { rig, fan, warm } = await startFan('g762', { found: { pwm: 77 } });
    await rig.set('board', 'fan1_target', 2400);
    fan.writes.length = 0;
    await warm(96);
    expect([slowest(fan), fan.duty()]).toEqual([80, 100]);
  });
});

test.each(['max6650', 'asc7621', 'max31785'])('%s does not leave full speed by way of a duty of 0', async (model) => {
  const { rig, fan, drive } = await startFan(model, { found: { pwm: 0 } });
  await rig.set('board', 'pwm1_enable', 'full');
  fan.writes.length = 0;
  await drive(60);
  expect(Math.min(...fan.writes.map(({ duty }) => duty))).toBe(60);
});

test.each([
  ['max6650', { pwm1_enable: 'full' }],
  ['asc7621', { pwm1_enable: 'full' }],
  ['amc6821', { pwm1_enable: 'rpm', fan1_target: 2700 }],
])('%s leaves %j without passing through a lower stored duty', async (name, fast) => {
  const { rig, fan, drive } = await startFan(name);
  await drive(40);
  await rig.setAll('board', fast);
  await rig.advance(3000);
  fan.writes.length = 0;
  await drive(80);
  expect(Math.round(Math.min(...fan.writes.map(({ duty }) => duty)))).toBe(80);
});

import { describe, expect, test } from 'vitest';
import { addBoard, addCpu } from '../../../src/simulators/desktop.js';
import { Rig } from '../../support/rig.js';
import { observe, startChip } from '../../drivers/hwmon/support.js';

async function startBoard(listing = {}, contents = {}) {
  const rig = new Rig();
  const board = addBoard(rig.hardware.sysfs);
  const cpu = addCpu(rig.hardware.sysfs);
  board.set(contents);
  const { writes } = observe(board);
  await rig.start({ devices: { board: { driver: 'hwmon', chip: 'nct6798', allow: ['pwm*'], ...listing } } });
  const fan = (number = 1) => [board.get(`pwm${number}_enable`), board.get(`pwm${number}`)].map(Number);
  const drive = (pwm1) => rig.setAll('board', { pwm1, pwm1_enable: 'manual' });
  return { rig, board, cpu, writes, fan, drive };
}

describe('the floor', () => {
  test('a duty below 20 % is refused, and only the config lowers that', async () => {
    const { rig, drive, fan, writes } = await startBoard();
    expect((await drive(19)).map(({ ok }) => ok)).toEqual([false, false]);
    expect(writes).toEqual([]);
    await drive(20);
    expect(fan()).toEqual([1, 51]);
    await rig.restart({ devices: { board: { ...rig.config.devices.board, min_duty: 0 } } });
    await drive(0);
    expect(fan()).toEqual([1, 0]);
  });

  test('entering manual raises a standing fan to it', async () => {
    const { rig, fan } = await startBoard({}, { pwm1: 0 });
    await rig.set('board', 'pwm1_enable', 'manual');
    expect(fan()).toEqual([1, 51]);
  });

  test.each([
    [{ name: 'dell_smm' }, 50],
    [{ pwm1_min: 102 }, 40],
  ])("the driver's own counts if it is higher: %j", async (files, floor) => {
    const options = { writable: /^pwm1(_enable)?$/, listing: { allow: ['*'], min_duty: 0 } };
    const { rig } = await startChip({ pwm1: 0, pwm1_enable: 2, ...files }, options);
    await rig.set('chip', 'pwm1_enable', 'manual');
    expect(rig.value('chip/setting/pwm1')).toBe(String(floor));
    expect((await rig.set('chip', 'pwm1', floor - 1)).ok).toBe(false);
  });

  test('a chip that rounds a duty down to a standstill is made safe', async () => {
    const { board, drive, fan } = await startBoard();
    board.clamp('pwm1', 0, 255, 128);
    expect((await drive(20))[1].error).toMatch(/pwm1 reads 0 after 51/);
    expect(fan()[0]).toBe(5);
  });
});

describe('how the fan was found', () => {
  test('is on disk before the first write, and restored at exit', async () => {
    const { rig, board, drive, fan } = await startBoard();
    const onDisk = [];
    board.onWrite = () => onDisk.push(rig.disk.data('fans.json'));
    await drive(60);
    expect(onDisk[0]['hwmon/nct6798_nct6775_656/fan1'].raw).toEqual({ enable: 5, pwm: 102 });
    expect(fan()).toEqual([1, 153]);
    await rig.stop();
    expect(fan()).toEqual([5, 102]);
    expect(rig.disk.data('fans.json')).toEqual({});
  });

  test.each([
    [1, 77],
    [0, 255],
    [3, 90],
  ])('mode %i at duty %i comes back', async (pwm1_enable, pwm1) => {
    const { rig, drive, fan } = await startBoard({}, { pwm1_enable, pwm1 });
    await drive(60);
    await rig.stop();
    expect(fan()).toEqual([pwm1_enable, pwm1]);
  });

  test('must be saved, or the write is refused', async () => {
    const { rig, writes } = await startBoard();
    rig.disk.failure = 'ENOSPC';
    expect((await rig.set('board', 'pwm1_enable', 'manual')).error).toMatch(/cannot be saved/);
    expect(writes).toEqual([]);
  });

  test('must be readable, or the write is refused', async () => {
    const { rig, board, writes } = await startBoard({}, { pwm1_enable: 1 });
    board.fail('pwm1', 'EIO');
    expect((await rig.set('board', 'pwm1_enable', 'full')).error).toMatch(/could not be restored/);
    expect(writes).toEqual([]);
  });

  test('gives auto its meaning', async () => {
    const { rig, drive, fan } = await startBoard({}, { pwm1_enable: 4 });
    await drive(60);
    expect(await rig.set('board', 'pwm1_enable', 'auto')).toMatchObject({ ok: true, value: 'auto' });
    expect(fan()[0]).toBe(4);
  });

  test('is restored when a chip that vanished comes back under another number', async () => {
    const { rig, board, drive, fan } = await startBoard();
    await drive(60);
    board.unplug();
    await rig.advance(5000);
    expect(fan()).toEqual([1, 153]);
    board.plug(7);
    await rig.advance(3000);
    expect(fan()).toEqual([5, 102]);
  });
});

test('a duty is refused while the fan is automatic', async () => {
  const { rig, writes } = await startBoard();
  expect((await rig.set('board', 'pwm1', 50)).error).toMatch(/set it to manual first/);
  expect(writes).toEqual([]);
});

test('a fan at 100 %, which a Super I/O chip calls full speed, can be slowed again', async () => {
  const { rig, drive, fan } = await startBoard();
  await drive(100);
  await rig.advance(1000);
  expect(rig.value('board/setting/pwm1_enable')).toBe('manual');
  expect(await rig.set('board', 'pwm1', 40)).toMatchObject({ ok: true, value: 40 });
  expect(fan()).toEqual([1, 102]);
});

test('after 60 s without a broker a commanded fan is restored, and a configured one is not', async () => {
  const { rig, drive, fan } = await startBoard({ settings: { pwm2_enable: 'manual', pwm2: 80 } });
  await drive(60);
  rig.broker.stop();
  await rig.advance(58_000);
  expect(fan()).toEqual([1, 153]);
  await rig.advance(3000);
  expect([fan(), fan(2)]).toEqual([
    [5, 102],
    [1, 204],
  ]);
});

describe('a critical temperature', () => {
  test.each([[{ temp2_input: 100_000 }, { temp2_input: 97_000 }, 'coretemp_0/temperature/core_0']])(
    '%j on another device takes every held fan to full speed, and each returns to its own when it has cooled',
    async (hot, cool, channel) => {
      const { rig, cpu, drive, fan } = await startBoard({ settings: { pwm2: 30 } }, { pwm2_enable: 1 });
      await drive(30);
      cpu.set(hot);
      await rig.advance(1000);
      expect([fan()[1], fan(2)[1]]).toEqual([255, 255]);
      expect((await rig.set('board', 'pwm1_enable', 'manual')).error).toContain(channel);
      cpu.set(cool);
      await rig.advance(1000);
      expect([fan()[1], fan(2)[1]]).toEqual([77, 77]);
      expect((await drive(30)).map(({ ok }) => ok)).toEqual([true, true]);
    },
  );

  test.each([
    ['an unset limit', {}, { temp1_crit: 0 }, true],
    ['an excluded channel', { exclude: ['temperature/systin'] }, { temp1_input: 95_000, temp1_crit: 90_000 }, true],
    ['that channel, if not excluded', {}, { temp1_input: 95_000, temp1_crit: 90_000 }, false],
    ['a Super I/O input that has read 100 °C or more from the start', {}, { temp1_input: 120_000 }, true],
  ])('%s', async (_, listing, contents, accepted) => {
    const { drive } = await startBoard(listing, contents);
    expect((await drive(30))[0].ok).toBe(accepted);
  });
});

describe('other kinds of fan', () => {
  const options = { writable: /^pwm|target/, listing: { allow: ['*'] } };

  test("pwm-fan's enable file, in which 0 is off, is never touched", async () => {
    const files = { name: 'pwmfan', pwm1: 75, pwm1_enable: 1, temp1_input: 50_000, temp1_crit: 90_000 };
    const { rig, chip, writes } = await startChip(files, options);
    await rig.set('chip', 'pwm1', 40);
    chip.set({ temp1_input: 95_000 });
    await rig.advance(1000);
    chip.set({ temp1_input: 50_000 });
    await rig.advance(1000);
    await rig.stop();
    expect(writes).toEqual(['pwm1=102', 'pwm1=255', 'pwm1=102', 'pwm1=255']);
  });

  test('a fan whose mode cannot be read back offers no setting', async () => {
    const prepare = (chip) => (chip.file('pwm1_enable').mode = 0o200);
    const { rig } = await startChip({ name: 'dell_smm', pwm1: 128, pwm1_enable: 2 }, { ...options, prepare });
    expect(rig.info('chip').settings).toEqual({});
    expect(rig.value('chip/duty/pwm1')).toBe('50');
  });

  test('a MAX31785 has an rpm mode with a floor, and its watchdog is fed', async () => {
    const files = { name: 'max31785', pwm1: 0, pwm1_enable: 3, fan1_input: 5000, fan1_target: 0 };
    const { rig, chip, writes } = await startChip(files, options);
    expect(rig.value('chip/setting/pwm1_enable')).toBe('auto');
    await rig.set('chip', 'pwm1_enable', 'rpm');
    expect(writes).toEqual(['pwm1_enable=2', 'fan1_target=600']);
    expect((await rig.set('chip', 'fan1_target', 599)).ok).toBe(false);
    await rig.set('chip', 'fan1_target', 4000);
    writes.length = 0;
    await rig.advance(9500);
    expect(writes).toEqual(Array(3).fill('fan1_target=4000'));

    // Its driver takes 0 to 255, and gives back percent.
    chip.file('pwm1').accept = (duty) => Math.round(duty / 2.55);
    expect((await rig.setAll('chip', { pwm1_enable: 'manual', pwm1: 60 }))[1]).toMatchObject({ ok: true, value: 60 });
    expect(writes.at(-1)).toBe('pwm1=153');
    await rig.set('chip', 'pwm1_enable', 'manual');
    writes.length = 0;
    await rig.advance(3000);
    expect(writes).toEqual(['pwm1=153']);
    await rig.stop();
    expect(chip.get('pwm1_enable')).toBe('3');
  });

  test.each([{ pwm1_enable: 3 }, { fan1_target: 9000 }])(
    'a MAX31785 on which someone else sets %j is set again',
    async (change) => {
      const files = { name: 'max31785', pwm1: 0, pwm1_enable: 3, fan1_input: 5000, fan1_target: 0 };
      const { rig, chip, writes } = await startChip(files, options);
      await rig.setAll('chip', { pwm1_enable: 'rpm', fan1_target: 4000 });
      chip.set(change);
      writes.length = 0;
      await rig.advance(10_000);
      expect(writes.slice(0, 2)).toEqual(['pwm1_enable=2', 'fan1_target=4000']);
      expect(rig.logged(/fan1 was changed behind the bridge/)).toHaveLength(1);
    },
  );

  test('a MAX31785 that enters manual keeps its duty through every refresh', async () => {
    const files = { name: 'max31785', pwm1: 0, pwm1_enable: 1, fan1_input: 5000, fan1_target: 0 };
    const { rig, chip } = await startChip(files, options);
    // The duty word is floor(pwm × 10000 / 255), and is read back in whole percent.
    chip.file('pwm1').accept = (duty) => Math.round(Math.floor((duty * 10_000) / 255) / 100);
    chip.set({ pwm1: 47 });
    await rig.set('chip', 'pwm1_enable', 'manual');
    await rig.advance(30_000);
    expect([chip.get('pwm1'), rig.logged(/cannot refresh/)]).toEqual(['47', []]);
  });

  test('heat puts a MAX31785 into its own mode for full speed', async () => {
    const files = { name: 'max31785', pwm1: 50, pwm1_enable: 1, temp1_input: 50_000, temp1_crit: 90_000 };
    const { rig, chip } = await startChip(files, options);
    chip.file('pwm1').accept = (duty) => Math.round(duty / 2.55);
    await rig.set('chip', 'pwm1', 30);
    chip.set({ temp1_input: 95_000 });
    await rig.advance(1000);
    expect(chip.get('pwm1_enable')).toBe('0');
  });

  test('a fan with only a target is taken only if it runs on one', async () => {
    const { rig, chip, writes } = await startChip({ fan1_input: 9000, fan1_target: 0 }, options);
    expect((await rig.set('chip', 'fan1_target', 5000)).error).toMatch(/could not be restored/);
    chip.set({ fan1_target: 9000 });
    await rig.set('chip', 'fan1_target', 5000);
    await rig.stop();
    expect(writes).toEqual(['fan1_target=5000', 'fan1_target=9000']);
  });
});

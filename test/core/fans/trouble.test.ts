// No heat, lost input or reload makes a held fan slower. The modelled BIOS follows only the CPU, which stays at 35 °C.
import { describe, expect, test } from 'vitest';
import { SimulatedFile } from '../../../src/simulators/sysfs-tree.js';
import { kill, reload, resume, runRestore, slowestWritten, startFan } from './support.js';

const points = [
  [45, 20],
  [65, 100],
];
const status = (rig) => rig.value('board/text/fan_control');

function addDisk(rig, number, celsius) {
  const disk = { celsius };
  const files = { name: 'lm75', temp1_input: 0, temp1_crit: 85_000 };
  disk.chip = rig.hardware.sysfs.add({ device: `platform/lm75.${number}`, files });
  const file = disk.chip.file('temp1_input');
  file.onRead = () => (file.text = disk.silent ? '' : String(disk.celsius * 1000));
  return disk;
}

/** A fan on a curve of the disks, which are critical at 85 °C. With `commanded`, it has that duty and no curve. */
async function startNas(temperatures, { model = 'nct6798', commanded, prepare, ...options } = {}) {
  const disks = [];
  const bench = await startFan(model, {
    celsius: 35,
    listing: commanded ? {} : { fans: { pwm1: { curves: { 'lm75_*/temperature/*': points } } } },
    prepare(rig, fan) {
      disks.push(...temperatures.map((celsius, at) => addDisk(rig, at, celsius)));
      prepare?.(rig, fan);
    },
    ...options,
  });
  if (commanded) await bench.drive(commanded);
  await bench.rig.advance(30_000);
  bench.fan.writes.length = 0;
  return { ...bench, disks, duty: () => Math.round(bench.fan.duty()) };
}

describe('heat', () => {
  test('keeps a fan at 100 % when the drive that it cools reaches its limit', async () => {
    const { rig, fan, disks } = await startNas([70]);
    for (const celsius of [85, 95]) {
      disks[0].celsius = celsius;
      await rig.advance(5000);
    }
    expect([slowestWritten(fan), status(rig)]).toEqual([100, 'blocked: lm75_0/temperature/temp1 is critical']);
  });

  test('does not flip a fan while a Ryzen wavers around 88 °C', async () => {
    const { fan, warm, drive } = await startFan('nct6798', { cpu: { name: 'k10temp' } });
    await drive(60);
    await warm(88);
    fan.writes.length = 0;
    for (const celsius of [87, 88.5, 86, 89, 85.5, 88]) await warm(celsius, 1000);
    expect([fan.writes, fan.duty()]).toEqual([[], 100]);
    await warm(85, 1000);
    expect(fan.duty()).toBe(60);
  });

  test('at the start takes a fan with a curve from the BIOS', async () => {
    const { duty } = await startNas([90]);
    expect(duty()).toBe(100);
  });

  test('leaves a fan that was commanded to auto alone', async () => {
    const { rig, fan, disks } = await startNas([50]);
    await rig.set('board', 'pwm1_enable', 'auto');
    disks[0].celsius = 90;
    await rig.advance(5000);
    expect(fan.follows()).toBe(true);
  });

  test.each(['thinkpad', 'dellWithMode'])('hands %s to its firmware, and takes it back afterwards', async (model) => {
    const { rig, fan, disks } = await startNas([50], { model, commanded: 60 });
    const before = fan.duty();
    disks[0].celsius = 90;
    await rig.advance(5000);
    expect(fan.follows()).toBe(true);
    disks[0].celsius = 50;
    await rig.advance(5000);
    expect([fan.follows(), fan.duty()]).toEqual([false, before]);
  });

  test('whose write fails leaves the fan at its speed, and tries again', async () => {
    const { rig, fan, disks, duty } = await startNas([50], { commanded: 80 });
    const files = ['pwm1', 'pwm1_enable'].map((name) => fan.chip.file(name));
    const accepts = files.map(({ accept }) => accept);
    for (const file of files) file.accept = () => 'EIO';
    disks[0].celsius = 90;
    await rig.advance(20_000);
    expect(duty()).toBe(80);
    files.forEach((file, at) => (file.accept = accepts[at]));
    await rig.advance(17_000);
    expect(duty()).toBe(100);
  });

  test.each([
    ['full', (rig) => (rig.disk.failure = 'ENOSPC')],
    ['hung', (rig) => (rig.disk.replace = () => new Promise(() => {}))],
  ])('reaches the fan within a poll and 100 ms though the disk is %s', async (_, breakDisk) => {
    const { rig, disks, duty } = await startNas([50], { commanded: 40 });
    breakDisk(rig);
    disks[0].celsius = 90;
    await rig.advance(1100);
    expect(duty()).toBe(100);
  });

  test("that begins while a command's record is being saved refuses the command", async () => {
    const { rig, fan, room, drive } = await startFan('nct6798');
    const replace = rig.disk.replace.bind(rig.disk);
    rig.disk.replace = async (name, text) => {
      room.celsius = 96;
      await new Promise((resolve) => setTimeout(resolve, 1500));
      return replace(name, text);
    };
    expect((await drive(20)).error).toMatch(/refused while .* is critical/);
    expect(fan.writes).toEqual([]);
  });

  test('still admits the command full', async () => {
    const { rig, fan, warm } = await startFan('nct6798');
    await warm(96);
    expect((await rig.set('board', 'pwm1_enable', 'full')).ok).toBe(true);
    expect([fan.follows(), fan.duty()]).toEqual([false, 100]);
  });

  test('makes a lost broker wait for its end', async () => {
    const { rig, fan, disks } = await startNas([50], { commanded: 40 });
    disks[0].celsius = 90;
    rig.broker.stop();
    await rig.advance(90_000);
    expect([fan.follows(), fan.duty()]).toEqual([false, 100]);
    disks[0].celsius = 50;
    await rig.advance(2000);
    expect(fan.follows()).toBe(true);
  });

  test('makes exit and restore leave full speed, keep the record and say so', async () => {
    const { rig, fan, disks } = await startNas([70]);
    disks[0].celsius = 90;
    await rig.advance(2000);
    await rig.stop();
    expect(rig.logged(/is not restored, since .* is critical, and is left at full speed/)).toHaveLength(1);
    expect(await runRestore(rig)).toEqual({ status: 1, printed: expect.stringMatching(/left at full speed/) });
    expect(slowestWritten(fan)).toBe(100);
    disks[0].celsius = 50;
    expect([(await runRestore(rig)).status, fan.follows()]).toEqual([0, true]);
  });

  test('from a disk that was pulled ends after ten minutes', async () => {
    const { rig, disks, duty } = await startNas([50], { commanded: 40 });
    disks[0].celsius = 90;
    await rig.advance(2000);
    disks[0].chip.unplug();
    await rig.advance(590_000);
    expect(duty()).toBe(100);
    await rig.advance(15_000);
    expect(duty()).toBe(40);
  });
});

describe('a lost input', () => {
  test.each([
    ['is pulled', (disk) => disk.chip.unplug()],
    ['gives no reading', (disk) => (disk.silent = true)],
  ])('is the top of its curve when one disk of three %s', async (_, lose) => {
    const { rig, fan, disks, duty } = await startNas([52, 52, 52]);
    expect([duty(), rig.value('board/alarm/pwm1_input')]).toEqual([48, 'OFF']);
    lose(disks[0]);
    await rig.advance(6000);
    expect([slowestWritten(fan), rig.value('board/alarm/pwm1_input')]).toEqual([100, 'ON']);
  });

  test('does not keep the other inputs from counting', async () => {
    const curves = {
      'lm75_0/*/*': [
        [40, 30],
        [60, 60],
      ],
      'lm75_1/*/*': points,
    };
    const { rig, disks, duty } = await startNas([40, 45], { listing: { fans: { pwm1: { curves } } } });
    disks[0].silent = true;
    await rig.advance(6000);
    expect(duty()).toBe(60);
    disks[1].celsius = 60;
    await rig.advance(2000);
    expect(duty()).toBe(80);
  });

  test('that was unplugged is forgotten after ten minutes, and its replacement counts at once', async () => {
    const { rig, disks, duty } = await startNas([52, 52]);
    disks[0].chip.unplug();
    await rig.advance(595_000);
    expect(duty()).toBe(100);
    await rig.advance(30_000);
    expect([duty(), rig.value('board/alarm/pwm1_input')]).toEqual([48, 'OFF']);
    addDisk(rig, 2, 60);
    await rig.advance(2500);
    expect(duty()).toBe(80);
  });

  test("that was its pattern's last is never forgotten, also across a reload", async () => {
    const { rig, fan, disks } = await startNas([52]);
    disks[0].chip.unplug();
    await rig.advance(6000);
    await reload(rig);
    await rig.advance(700_000);
    expect(slowestWritten(fan)).toBe(100);
  });
});

describe('a curve never ends for good', () => {
  test('after a rival has won, it tries again in a minute, and then less often', async () => {
    const { rig, fan, duty } = await startNas([60]);
    const retakes = [];
    for (let second = 0; second < 440; second++) {
      if (duty() === 80) retakes.push(second);
      fan.reset();
      await rig.advance(1000);
    }
    expect(retakes.map((second) => Math.round(second / 60))).toEqual([0, 0, 1, 3, 7]);
    expect(status(rig)).toMatch(/^the curve of pwm1 is not running: something else keeps changing the fan/);
  });

  test('a resume is no rival, however often it comes', async () => {
    const { rig, fan, duty } = await startNas([60]);
    for (let round = 0; round < 3; round++) {
      resume();
      fan.reset();
      await rig.advance(40_000);
      expect([duty(), status(rig)]).toEqual([80, 'ready']);
    }
  });

  test('nor is a nap of a GPU between two polls', async () => {
    const asleepMs = new SimulatedFile('0', 0o444);
    const prepare = (rig) =>
      rig.hardware.sysfs.tree.put('devices/platform/amdgpu.0/power/runtime_suspended_time', asleepMs);
    const { rig, fan, duty } = await startNas([60], { model: 'amdgpu', prepare });
    for (let nap = 1; nap <= 3; nap++) {
      asleepMs.text = String(nap * 400);
      fan.reset();
      await rig.advance(15_000);
      expect(duty()).toBe(80);
    }
  });

  test('with the state folder full at the start, fan_control says so, and it runs once there is room', async () => {
    const { rig, fan, duty } = await startNas([60], { prepare: (rig) => (rig.disk.failure = 'ENOSPC') });
    expect(fan.follows()).toBe(true);
    expect(status(rig)).toMatch(/^the curve of pwm1 is not running: .*make state_dir writable/);
    rig.disk.failure = undefined;
    await rig.advance(17_000);
    expect([duty(), status(rig)]).toEqual([80, 'ready']);
  });

  test('fan_control names an override, and a curve that does not fit its fan', async () => {
    const curves = { 'lm75_*/*/*': points };
    const { rig } = await startNas([60], { listing: { fans: { pwm1: { curves }, pwm7: { curves } } } });
    await rig.set('board', 'pwm1_enable', 'full');
    expect(status(rig)).toMatch(/pwm1 is not running: a command overrides it; .*pwm7 is not running: .* no such fan/);
  });

  test('after kill -9 it takes its fan over without the BIOS in between', async () => {
    const { rig, fan } = await startNas([60]);
    await kill(rig);
    await rig.start(rig.config);
    await rig.advance(5000);
    expect(slowestWritten(fan)).toBe(80);
    await rig.stop();
    expect(fan.follows()).toBe(true);
  });
});

describe('a reload', () => {
  const withBoard = (rig, changes, id = 'board') => ({
    devices: { [id]: { ...rig.config.devices.board, ...changes } },
  });

  test.each([
    ['a curve', {}],
    ['a command', { commanded: 40 }],
    ['settings', { listing: { settings: { pwm1_enable: 'manual', pwm1: 40 } } }],
    ['a command over settings', { commanded: 40, listing: { settings: { pwm1_enable: 'manual', pwm1: 25 } } }],
  ])('leaves a fan at the speed of %s, also under a new name', async (_, options) => {
    const { rig, fan } = await startNas([50], { celsius: 70, ...options });
    await reload(rig, withBoard(rig, { name: 'Case' }, 'case'));
    await rig.advance(20_000);
    expect(new Set([fan.duty(), ...fan.writes.map(({ duty }) => duty)].map(Math.round))).toEqual(new Set([40]));
    await rig.stop();
    expect(fan.follows()).toBe(true);
  });

  test('in heat leaves a fan that was commanded to auto alone, and still knows how it was found', async () => {
    const { rig, fan, disks } = await startNas([50], { commanded: 40, found: { mode: 1, pwm: 200 } });
    await rig.set('board', 'pwm1_enable', 'auto');
    disks[0].celsius = 90;
    fan.writes.length = 0;
    await reload(rig);
    disks[0].celsius = 50;
    await rig.advance(5000);
    expect(fan.writes).toEqual([]);
    await rig.stop();
    expect(fan.registers).toMatchObject({ mode: 1, pwm: 200 });
  });

  test('takes a fan straight to its new curve', async () => {
    const { rig, fan, duty } = await startNas([55]);
    await reload(rig, withBoard(rig, { fans: { pwm1: { curves: { 'lm75_*/*/*': [[40, 70]] } } } }));
    await rig.advance(5000);
    expect([slowestWritten(fan), duty()]).toEqual([60, 70]);
  });

  test.each([
    ['no longer allowed', (rig) => withBoard(rig, { allow: [] })],
    ['disabled', (rig) => withBoard(rig, { enabled: false })],
    ['neither listed nor discovered', () => ({ discover: [] })],
  ])('gives back a fan that is %s', async (_, change) => {
    const { rig, fan } = await startNas([50], { commanded: 40 });
    await reload(rig, change(rig));
    await rig.advance(2000);
    expect([fan.follows(), rig.disk.data('fans.json')]).toEqual([true, {}]);
  });

  test('that a stop cuts short still gives the fan back', async () => {
    const { rig, fan } = await startNas([50]);
    await rig.finish(rig.bridge.handOver(rig.app(rig.config).config));
    expect(fan.follows()).toBe(false);
    await rig.stop();
    expect([fan.follows(), rig.disk.data('fans.json')]).toEqual([true, {}]);
  });

  test('that renames a hot device keeps the heat until that has cooled, and no longer', async () => {
    const disk = { driver: 'hwmon', chip: 'lm75' };
    const { rig, fan, disks, drive } = await startNas([50], { commanded: 40, config: { devices: { old: disk } } });
    disks[0].celsius = 90;
    await rig.advance(2000);
    fan.writes.length = 0;
    await reload(rig, { devices: { board: rig.config.devices.board, renamed: disk } });
    await rig.advance(5000);
    expect(slowestWritten(fan)).toBe(100);
    disks[0].celsius = 50;
    await rig.advance(2000);
    expect([status(rig), (await drive(30)).ok]).toEqual(['ready', true]);
  });

  test('that renames an input does not take the old name for lost', async () => {
    const listing = { fans: { pwm1: { curves: { '*/temperature/*': points } } } };
    const { rig, duty } = await startNas([50], { listing });
    await reload(rig, { devices: { ...rig.config.devices, disk: { driver: 'hwmon', chip: 'lm75' } } });
    await rig.advance(10_000);
    expect([duty(), rig.value('board/alarm/pwm1_input')]).toEqual([40, 'OFF']);
  });
});

test('a chip that gains a channel keeps its commanded speed', async () => {
  const { rig, fan } = await startNas([50], { commanded: 60 });
  const folder = `devices/platform/nct6798.0/hwmon/${fan.chip.entry}`;
  rig.hardware.sysfs.tree.put(`${folder}/temp9_input`, new SimulatedFile('39000', 0o444));
  await rig.until(() => rig.value('board/temperature/temp9') === '39');
  await rig.advance(5000);
  expect([slowestWritten(fan), fan.duty(), rig.history('board/status')]).toEqual([60, 60, ['online']]);
});

test('a thousand different duties leave the record under 1 kB, and cost a few saves', async () => {
  const { rig, fan } = await startNas([50], { commanded: 60 });
  const before = rig.disk.writes;
  for (let step = 0; step < 1000; step++) {
    await rig.set('board', 'pwm1', 20 + step * 0.08);
    await rig.advance(150);
  }
  expect(rig.disk.writes - before).toBeLessThanOrEqual(4);
  expect(rig.disk.files.get('fans.json').length).toBeLessThan(1000);
  await kill(rig);
  await runRestore(rig);
  expect(fan.follows()).toBe(true);
});

test.each([0, 1, 2, 3])(
  'a kill -9 at %i writes from the end of a fallback to full speed leaves a record that holds',
  async (at) => {
    const { rig, fan, drive } = await startFan('nct6798', { found: { pwm: 190 } });
    await drive(50);
    await rig.advance(700_000);
    const mode = fan.chip.file('pwm1_enable');
    const { accept } = mode;
    mode.accept = (value) => (value === 5 ? 'EIO' : accept(value));
    const moments = [];
    const remember = () => moments.push({ disk: rig.disk.copy(), registers: { ...fan.registers } });
    fan.chip.onWrite = remember;
    rig.broker.stop();
    await rig.until(() => fan.duty() === 100);
    remember();
    await kill(rig);
    mode.accept = accept;
    const moment = moments.at(-1 - at);
    rig.disk = moment.disk;
    Object.assign(fan.registers, moment.registers);
    await runRestore(rig);
    expect(fan.follows()).toBe(true);
  },
);

test('a stop waits for a chip that takes a second for each access', async () => {
  const { rig, fan } = await startNas([50], { commanded: 60 });
  for (const file of ['pwm1', 'pwm1_enable']) fan.chip.slow(file, 1000);
  await rig.stop();
  expect([fan.follows(), rig.disk.data('fans.json')]).toEqual([true, {}]);
});

test.each(['emc2103', 'apple'])('%s, whose full speed is its highest target, is set again in heat', async (model) => {
  const { rig, fan, warm } = await startFan(model);
  await rig.set('board', model === 'apple' ? 'fan1_min' : 'fan1_target', 2100);
  await warm(96);
  fan.reset();
  await rig.advance(2000);
  expect(fan.registers.target ?? fan.registers.least).toBeGreaterThanOrEqual(3000);
});

test('a command for full speed that fails in heat leaves the fan at its speed', async () => {
  const { rig, fan, disks, duty } = await startNas([50], { commanded: 80 });
  const mode = fan.chip.file('pwm1_enable');
  const { accept } = mode;
  mode.accept = (value) => (value > 1 ? accept(value) : 'EIO');
  disks[0].celsius = 90;
  await rig.advance(3000);
  expect((await rig.set('board', 'pwm1_enable', 'full')).ok).toBe(false);
  await rig.advance(3000);
  expect(duty()).toBe(80);
  mode.accept = accept;
  await rig.advance(17_000);
  expect(duty()).toBe(100);
});

test.each([
  ['', (rig) => rig.advance(5000)],
  [', also after a second reload', (rig) => reload(rig)],
])('a fan whose device a reload disables in heat is given back once that ends%s', async (_, goOn) => {
  const { rig, fan, disks } = await startNas([50], { commanded: 40 });
  disks[0].celsius = 90;
  await rig.advance(2000);
  fan.writes.length = 0;
  await reload(rig, { devices: { board: { ...rig.config.devices.board, enabled: false } } });
  await goOn(rig);
  expect(slowestWritten(fan)).toBe(100);
  disks[0].celsius = 50;
  await rig.advance(5000);
  expect([fan.follows(), rig.disk.data('fans.json')]).toEqual([true, {}]);
});

test('heat lasts through a reconnection at which the critical limit cannot be read', async () => {
  const { rig, fan, disks, duty } = await startNas([50], { commanded: 40 });
  disks[0].celsius = 90;
  await rig.advance(2000);
  fan.writes.length = 0;
  const answer = disks[0].chip.hang('temp1_input');
  await rig.advance(6000);
  disks[0].chip.fail('temp1_crit', 'EIO');
  answer();
  await rig.advance(20_000);
  expect(slowestWritten(fan)).toBe(100);
  disks[0].celsius = 50;
  await rig.advance(2000);
  expect(duty()).toBe(40);
});

test.each([
  ['renames', { disk: { driver: 'hwmon', chip: 'lm75' } }],
  ['disables', { lm75_0: { driver: 'hwmon', chip: 'lm75', enabled: false } }],
  ['excludes', { lm75_0: { driver: 'hwmon', chip: 'lm75', exclude: ['temperature/*'] } }],
])("a reload that %s a pattern's last input makes it lost, until the next puts it back", async (_, devices) => {
  const { rig, fan, duty } = await startNas([60]);
  const { config } = rig;
  await reload(rig, { devices: { ...config.devices, ...devices } });
  await rig.advance(10_000);
  expect(slowestWritten(fan)).toBeGreaterThanOrEqual(80);
  expect([duty(), rig.value('board/alarm/pwm1_input')]).toEqual([100, 'ON']);
  await reload(rig, config);
  await rig.advance(30_000);
  expect([duty(), rig.value('board/alarm/pwm1_input')]).toEqual([80, 'OFF']);
});

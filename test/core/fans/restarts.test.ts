// The fan safety rules where they meet restarts, disks and the broker. Each rule alone is in controller.test.ts.
import { describe, expect, test, vi } from 'vitest';
import { restore } from '../../../src/cli/commands/restore.js';
import { addBoard, addCpu } from '../../../src/simulators/desktop.js';
import { observe } from '../../drivers/hwmon/support.js';
import { Rig } from '../../support/rig.js';
import { kill, startFan } from './support.js';

async function startBoard(listing = {}, contents = {}, cpuContents = {}, rest = {}) {
  const rig = new Rig();
  const board = addBoard(rig.hardware.sysfs);
  const cpu = addCpu(rig.hardware.sysfs);
  board.set(contents);
  cpu.set(cpuContents);
  const { writes } = observe(board);
  await rig.start({ devices: { board: { driver: 'hwmon', chip: 'nct6798', allow: ['pwm*'], ...listing } }, ...rest });
  const fan = () => [board.get('pwm1_enable'), board.get('pwm1')].map(Number);
  const drive = (pwm1) => rig.setAll('board', { pwm1, pwm1_enable: 'manual' });
  return { rig, board, cpu, writes, fan, drive };
}

test('a fan left at full speed for heat is not slowed by a restart', async () => {
  const { rig, cpu, fan, drive } = await startBoard({}, { pwm1_enable: 1, pwm1: 60 });
  await drive(80);
  cpu.set({ temp1_input: 105_000 });
  await rig.advance(3000);
  const hot = fan();
  await rig.restart();
  await rig.advance(10_000);
  expect(fan()).toEqual(hot);
});

test('nor by the restore command', async () => {
  const { rig, cpu, fan, drive } = await startBoard({}, { pwm1_enable: 1, pwm1: 60 });
  await drive(80);
  cpu.set({ temp1_input: 105_000 });
  await rig.advance(3000);
  await rig.stop();
  const hot = fan();
  rig.disk.folder = `/state-${process.pid}`;
  const printed = vi.spyOn(process.stdout, 'write').mockReturnValue(true);
  expect(await rig.finish(restore(rig.app(rig.config)))).toBe(1);
  expect(printed).toHaveBeenLastCalledWith(expect.stringMatching(/is critical, so fans are left at full speed/));
  printed.mockRestore();
  expect(fan()).toEqual(hot);
});

test('settings take a fan only once nothing is critical', async () => {
  const { rig, cpu, writes, fan } = await startBoard(
    { settings: { pwm1_enable: 'manual', pwm1: 20 } },
    {},
    { temp1_input: 105_000 },
  );
  await rig.advance(10_000);
  expect(writes).toEqual([]);
  cpu.set({ temp1_input: 50_000 });
  await rig.advance(2000);
  expect(fan()).toEqual([1, 51]);
});

test('alarm/any gives no all-clear when the alarm that was on cannot be read', async () => {
  const { rig, cpu } = await startBoard({}, {}, {});
  cpu.set({ temp1_crit_alarm: 1 });
  await rig.advance(1000);
  cpu.fail('temp1_crit_alarm', 'EIO');
  await rig.advance(2000);
  cpu.fail('temp1_crit_alarm', undefined);
  cpu.set({ temp1_crit_alarm: 0 });
  await rig.advance(2000);
  const any = rig.broker.messages.all.filter(({ topic }) => /coretemp.*alarm\/any/.test(topic));
  expect(any.map(({ payload }) => payload)).toEqual(['OFF', 'ON', 'None', 'OFF']);
});

test('a command refused for a slow disk leaves no record that is later written back', async () => {
  const { rig, board, writes } = await startBoard();
  const replace = rig.disk.replace.bind(rig.disk);
  rig.disk.replace = async (n, t) => (await new Promise((r) => setTimeout(r, 3000)), replace(n, t));
  expect((await rig.set('board', 'pwm1_enable', 'manual')).ok).toBe(false);
  await rig.advance(10_000);
  rig.disk.replace = replace;
  board.set({ pwm1_enable: 1, pwm1: 220 });
  await rig.restart();
  expect(writes).toEqual([]);
});

test('a fan restored on a full disk is forgotten once there is room', async () => {
  const { rig, board, writes, drive } = await startBoard();
  await drive(60);
  rig.disk.failure = 'ENOSPC';
  rig.broker.stop();
  await rig.advance(70_000);
  rig.disk.failure = undefined;
  rig.broker.start();
  await rig.advance(120_000);
  board.set({ pwm1_enable: 1, pwm1: 220 });
  writes.length = 0;
  await rig.restart();
  expect(writes).toEqual([]);
});

test('a command just after a long outage holds if it says ok', async () => {
  const { rig, fan, drive } = await startBoard();
  rig.broker.stop();
  await rig.advance(70_000);
  rig.broker.start();
  await rig.until(() => [...rig.broker.sessions].some((s) => [...s.filters].some((f) => f.includes('set'))));
  const results = await drive(90);
  expect([results.map((r) => r.ok), fan()]).toEqual([
    [true, true],
    [1, 230],
  ]);
});

test('the log names the 60 s rule', async () => {
  const { rig, drive } = await startBoard();
  await drive(60);
  rig.broker.stop();
  await rig.advance(70_000);
  expect(rig.logged(/fan1/).join()).toMatch(/broker/);
});

test('a fan is restored at exit though one sensor of its chip is slow', async () => {
  const { rig, board, fan, drive } = await startBoard({ interval: '5s' });
  await drive(25);
  board.slow('temp1_input', 1500);
  await rig.advance(20_000);
  await rig.advance(5000 - (performance.now() % 5000) + 50);
  await rig.stop();
  expect(fan()).toEqual([5, 102]);
});

test('a way back that hangs between the mode and its zones is finished later', async () => {
  const { rig, fan, drive } = await startFan('asc7621');
  await drive(50);
  const answer = fan.chip.hang('pwm1_auto_channels');
  await rig.set('board', 'pwm1_enable', 'auto');
  await rig.until(() => rig.value('board/status') === 'offline');
  Object.assign(fan.registers, { mode: 2, zones: 1 });
  fan.chip.fail('pwm1_auto_channels', 'EIO');
  answer();
  await rig.advance(100);
  fan.chip.fail('pwm1_auto_channels', undefined);
  await rig.advance(60_000);
  expect(fan.registers).toMatchObject({ mode: 2, zones: 2 });
});

test.each([
  ['a command', ({ rig }) => void rig.broker.publish('hwmon2mqtt/test/board/set/pwm1_enable', 'auto')],
  ['a lost broker', ({ rig }) => rig.broker.stop()],
])('a way back after %s that kill -9 cuts short is finished at the next start', async (_, cause) => {
  const started = await startFan('asc7621');
  const { rig, fan, drive } = started;
  await drive(50);
  await cause(started);
  const zones = fan.chip.file('pwm1_auto_channels');
  const { onWrite } = zones;
  let disk;
  zones.onWrite = () => void (disk ??= rig.disk.copy());
  await rig.until(() => disk);
  await kill(rig);
  zones.onWrite = onWrite;
  Object.assign(fan.registers, { mode: 2, zones: 1 });
  rig.disk = disk;
  await rig.start(rig.config);
  await rig.advance(10_000);
  expect(fan.registers).toMatchObject({ mode: 2, zones: 2 });
});

test('zones that someone else chose after kill -9 are left alone', async () => {
  const { rig, fan, drive } = await startFan('asc7621');
  await drive(50);
  await rig.advance(1000);
  await kill(rig);
  Object.assign(fan.registers, { mode: 2, zones: 1 });
  await rig.start(rig.config);
  await rig.advance(10_000);
  expect(fan.registers).toMatchObject({ mode: 2, zones: 1 });
});

test.each([
  ['its end cannot be read', ['pwm1_enable']],
  ['it fails at its last write', ['pwm1_enable', 'pwm1']],
])('a release that falls back on full speed is given back later, though %s', async (_, unreadable) => {
  const { rig, fan, drive } = await startFan('nct6798');
  await drive(50);
  await rig.advance(1000);
  let broken = true;
  const mode = fan.chip.file('pwm1_enable');
  const { accept } = mode;
  mode.accept = (value) => (broken && value > 1 ? 'EIO' : accept(value));
  for (const file of unreadable.map((name) => fan.chip.file(name))) {
    const { show } = file;
    file.show = () => (broken && fan.duty() === 100 ? { code: 'EIO' } : show());
  }
  expect((await rig.set('board', 'pwm1_enable', 'auto')).ok).toBe(false);
  expect([fan.duty(), fan.follows()]).toEqual([100, false]);
  await kill(rig);
  broken = false;
  await rig.start(rig.config);
  await rig.advance(10_000);
  expect(fan.follows()).toBe(true);
});

test('a release that stops at a speed that nobody chose is given back later', async () => {
  const { rig, fan, drive, warm } = await startFan('nct6798');
  await drive(50);
  await rig.advance(1000);
  for (const file of ['pwm1_enable', 'pwm1']) fan.chip.fail(file, 'EIO');
  await warm(96);
  await kill(rig);
  for (const file of ['pwm1_enable', 'pwm1']) fan.chip.fail(file, undefined);
  fan.chip.file('pwm1').store('190');
  expect([Math.round(fan.duty()), fan.follows()]).toEqual([75, false]);
  await warm(40, 0);
  await rig.start(rig.config);
  await rig.advance(10_000);
  expect(fan.follows()).toBe(true);
});

describe.each([
  ['disabled', { devices: { board: { driver: 'hwmon', chip: 'nct6798', enabled: false } } }],
  ['neither listed nor discovered', { discover: [], devices: { cpu: { driver: 'hwmon', chip: 'coretemp' } } }],
])('a start at which the device of a fan is %s', (_, config) => {
  async function startAndKill() {
    const started = await startFan('nct6798');
    await started.drive(25);
    await started.rig.advance(1000);
    await kill(started.rig);
    started.fan.writes.length = 0;
    return started;
  }

  test('gives back the fan that kill -9 left slow, and does not publish the device', async () => {
    const { rig, fan } = await startAndKill();
    await rig.start(config);
    await rig.advance(2000);
    expect([fan.follows(), rig.disk.data('fans.json')]).toEqual([true, {}]);
    expect(rig.history('nct6798_0/#').filter(Boolean)).toEqual([]);
  });

  test('runs it at full speed until heat has ended', async () => {
    const { rig, fan, warm } = await startAndKill();
    await warm(96, 0);
    await rig.start(config);
    expect([fan.follows(), fan.duty()]).toEqual([false, 100]);
    await warm(40);
    expect([fan.follows(), rig.disk.data('fans.json')]).toEqual([true, {}]);
  });

  test('writes nothing if something else has set the fan since', async () => {
    const { rig, fan } = await startAndKill();
    fan.registers.pwm = 200;
    await rig.start(config);
    await rig.advance(2000);
    expect([fan.writes, rig.disk.data('fans.json')]).toEqual([[], {}]);
  });

  test('does not open the device if no fan is held', async () => {
    const { rig, fan } = await startFan('nct6798');
    await rig.stop();
    const reads = [];
    fan.chip.onRead = (file) => file !== 'name' && reads.push(file);
    await rig.start(config);
    await rig.stop();
    expect(reads).toEqual([]);
  });
});

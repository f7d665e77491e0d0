import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { parse } from 'yaml';
import { findFans } from '../../../src/cli/commands/find-fans/index.js';
import { addBoard, addCpu } from '../../../src/simulators/desktop.js';
import { lockStateFolder } from '../../../src/state/lock.js';
import { models } from '../../drivers/hwmon/fans/models/index.js';
import { addFanChip } from '../../drivers/hwmon/fans/models/model.js';
import { observe } from '../../drivers/hwmon/support.js';
import { hwmon2mqtt, scratchFolder } from '../../support/program.js';
import { Rig } from '../../support/rig.js';
import { addFileChip } from '../../support/sysfs-files.js';

const id = 'nct6798_nct6775_656';

/** Runs the command on the virtual clock, with signal handlers that do not stay in this process. */
async function run(rig, config = {}) {
  const output = { stdout: '', stderr: '' };
  const spies = Object.keys(output).map((stream) =>
    vi.spyOn(process[stream], 'write').mockImplementation((text) => Boolean((output[stream] += text))),
  );
  spies.push(vi.spyOn(process, 'on').mockReturnThis());
  rig.disk.folder = scratchFolder();
  const awake = setInterval(() => {}, 1000);
  try {
    const status = await rig.finish(findFans(rig.app({ sysfs_root: '/simulated', ...config }), true), 600_000);
    return { status, ...output };
  } finally {
    clearInterval(awake);
    for (const spy of spies) spy.mockRestore();
  }
}

/** A board on which `wiring` gives each fan's duty. A fan takes seconds to change its speed, and wavers a little. */
function wiredBoard(wiring, files = {}) {
  const rig = new Rig();
  const board = addBoard(rig.hardware.sysfs, undefined, { fan3_input: 0, pwm3: 128, pwm3_enable: 5, ...files });
  const cpu = addCpu(rig.hardware.sysfs);
  const rpm = {};
  const turn = () => {
    for (const [fan, pwm] of Object.entries(wiring)) {
      const target = 8 * board.get(pwm);
      rpm[fan] = target + 0.7 * ((rpm[fan] ?? target) - target);
      board.set({ [`${fan}_input`]: Math.round(rpm[fan] + 10 * Math.sin(performance.now())) });
    }
  };
  turn();
  setInterval(turn, 500);
  const registers = () => [1, 2, 3].flatMap((n) => [board.get(`pwm${n}`), board.get(`pwm${n}_enable`)]);
  return { rig, board, cpu, registers };
}

test('crossed headers are paired, and the listing works as it is and with its curves', async () => {
  const { rig, board, registers } = wiredBoard({ fan1: 'pwm2', fan2: 'pwm1', fan3: 'pwm1' });
  const found = registers();
  const { status, stdout } = await run(rig);
  expect([status, registers()]).toEqual([0, found]);
  const fans = { pwm1: { tacho: expect.stringMatching(/^fan[23]$/) }, pwm2: { tacho: 'fan1' } };
  expect(parse(stdout)).toEqual({ devices: { [id]: { driver: 'hwmon', chip: id, fans } } });
  expect(stdout).toMatch(/tacho: fan[23] # rose from 8\d\d to 20\d\d rpm, and fan[23] from/);
  expect(stdout).toMatch(/# pwm3 is not paired: no speed followed it/);

  const { writes } = observe(board);
  await rig.start(parse(stdout));
  await rig.advance(5000);
  expect(writes).toEqual([]);
  await rig.restart(parse(stdout.replace(/^( {8})# /gm, '$1')));
  await rig.advance(30_000);
  // 45 °C on the starter curve.
  expect(Math.round(board.get('pwm2') / 2.55)).toBe(39);
});

describe('the starter curve', () => {
  const patternsOf = (stdout, device) =>
    Object.keys(parse(stdout.replace(/^( {8})# /gm, '$1')).devices[device].fans.pwm1.curves);

  test('follows every CPU', async () => {
    const { rig } = wiredBoard({ fan1: 'pwm1' });
    addCpu(rig.hardware.sysfs, 1);
    expect(patternsOf((await run(rig)).stdout, id)).toEqual(['coretemp_0/temperature/*', 'coretemp_1/temperature/*']);
  });

  test("of a board's only duty follows the CPU, and not the board's own inputs", async () => {
    const { rig } = wiredBoard({ fan1: 'pwm1' });
    const devices = { board: { driver: 'hwmon', chip: 'nct6798', exclude: ['duty/pwm2', 'duty/pwm3'] } };
    expect(patternsOf((await run(rig, { devices })).stdout, 'board')).toEqual(['coretemp_0/temperature/*']);
  });

  test('of a power supply follows its own temperatures', async () => {
    const rig = new Rig();
    addCpu(rig.hardware.sysfs);
    const files = { name: 'dps920ab', in1_label: 'vin', in1_input: 230_000, temp1_input: 35_000 };
    const fan = { fan1_input: 4000, pwm1: 102, pwm1_enable: 2 };
    const supply = rig.hardware.sysfs.add({ device: 'platform/psu', writable: /^pwm/, files: { ...files, ...fan } });
    supply.onWrite = (file, text) => file === 'pwm1_enable' && supply.set({ fan1_input: text == 2 ? 4000 : 9000 });
    const devices = { psu: { driver: 'hwmon', chip: 'dps920ab' } };
    expect(patternsOf((await run(rig, { devices })).stdout, 'psu')).toEqual(['psu/temperature/*']);
  });
});

test('a fan at full speed is not slowed to find it, and one that speeds up by itself is not paired', async () => {
  const { rig, board } = wiredBoard({ fan1: 'pwm1' }, { pwm1: 255, pwm1_enable: 0 });
  const written = [];
  board.onWrite = (file, text) => {
    written.push(`${file}=${text}`);
    if (file === 'pwm2_enable') board.set({ fan2_input: 2000 });
  };
  const { stdout } = await run(rig);
  expect(stdout).toMatch(/# pwm1 is not paired: it ran at 100 % already.*\n *# pwm2 is not paired: no speed followed/);
  expect(written.filter((write) => /^pwm1=(?!255)/.test(write))).toEqual([]);
});

test("the config's settings, curves and leave_at are not applied, and its ids and exclusions are kept", async () => {
  const { rig, board } = wiredBoard({ fan1: 'pwm1' });
  addFanChip(rig.hardware.sysfs, models.kraken);
  const { writes } = observe(board);
  const fans = { pwm2: { curves: { '*/temperature/*': [[40, 50]] } } };
  const devices = {
    board: { driver: 'hwmon', chip: 'nct6798', settings: { temp1_max: 70 }, fans, exclude: ['duty/pwm2', 'duty/pwm3'] },
    cooler: { driver: 'hwmon', chip: models.kraken.name, ...models.kraken.listing },
  };
  const { stdout } = await run(rig, { devices });
  expect(parse(stdout).devices.board).toEqual({ driver: 'hwmon', chip: 'nct6798', fans: { pwm1: { tacho: 'fan1' } } });
  expect(stdout).toMatch(/# pwm1 is not paired: pwm1 cannot be given back/);
  expect(writes.filter((write) => !write.startsWith('pwm1'))).toEqual([]);
});

test('without permission it says how to get it', async () => {
  const { rig } = wiredBoard({ fan1: 'pwm1' });
  rig.hardware.sysfs.barrier = 'EACCES';
  expect(await run(rig)).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(/# pwm1 is not paired: .*--grant fans/),
  });
});

describe('heat', () => {
  test('at the start lets nothing be written', async () => {
    const { rig, board, cpu } = wiredBoard({ fan1: 'pwm1' });
    cpu.set({ temp1_input: 100_000 });
    const { writes } = observe(board);
    const { status, stdout, stderr } = await run(rig);
    expect([status, stdout, writes]).toEqual([1, '', []]);
    expect(stderr).toMatch(/fans are not tried while coretemp_0.* is critical/);
  });

  test('that begins meanwhile leaves the raised fan at full speed, and on record', async () => {
    const { rig, board, cpu } = wiredBoard({ fan1: 'pwm1' });
    board.onWrite = () => cpu.set({ temp1_input: 100_000 });
    const { status, stderr } = await run(rig);
    expect([status, board.get('pwm1'), board.get('pwm2_enable')]).toEqual([1, '255', '5']);
    expect(stderr).toMatch(/fan1 is not restored/);
    await expect(run(rig)).rejects.toThrow(/still held.*"hwmon2mqtt restore"/);
  });
});

test.each(Object.keys(models))('%s is never slowed, and is given back or left alone', async (name) => {
  const rig = new Rig();
  const model = models[name];
  const fan = addFanChip(rig.hardware.sysfs, model);
  addCpu(rig.hardware.sysfs);
  fan.tick();
  const found = { duty: fan.duty(), follows: fan.follows() };
  const { status, stdout } = await run(rig).catch(({ message }) => ({ status: 1, stdout: message }));
  // Between two writes, an ITE chip passes through the start of its curve, and an aSC7621 through its first zone.
  const least = { it8628: 110 / 2.55, asc7621: 30 }[model.name] ?? found.duty;
  expect(fan.writes.filter(({ duty }) => duty < least - 1)).toEqual([]);
  expect([Math.round(fan.duty()), fan.follows()]).toEqual([Math.round(found.duty), found.follows]);
  if (status === 0) expect(stdout).toMatch(/tacho: fan1|it ran at/);
  else
    expect([fan.writes, stdout]).toEqual([
      [],
      expect.stringMatching(/# pwm1 is not paired: \w|no hwmon chip has a fan duty/),
    ]);
});

test('a Nuvoton does not pass through the duty that it has stored', async () => {
  const rig = new Rig();
  const fan = addFanChip(rig.hardware.sysfs, models.nct6798, { celsius: 57 }, { pwm: 0 });
  expect((await run(rig)).stdout).toMatch(/tacho: fan1/);
  expect(Math.min(...fan.writes.map(({ duty }) => Math.round(duty)))).toBe(60);
});

describe('the built program', () => {
  function machine() {
    const root = scratchFolder();
    const chip = addFileChip(root, 0, { pwm1: 102, pwm1_enable: 2, fan1_input: 900 });
    const config = { sysfs_root: root, state_dir: join(root, 'state') };
    const fan = () => ['pwm1_enable', 'pwm1'].map((file) => Number(readFileSync(join(chip, file), 'utf8')));
    const raised = () => expect.poll(fan, { timeout: 20_000 }).toEqual([1, 255]);
    return { config, fan, raised };
  }

  test.each(['n\n', ''])('changes nothing after the answer %j', async (answer) => {
    const command = hwmon2mqtt(['find-fans'], machine().config);
    command.child.stdin.end(answer);
    const { status, stderr } = await command.exited;
    expect([status, stderr]).toEqual([1, expect.stringMatching(/chip_0: pwm1\nGo on.*Nothing was changed/)]);
  });

  test('gives the fan back at Ctrl-C', async () => {
    const { config, fan, raised } = machine();
    const command = hwmon2mqtt(['find-fans'], config);
    command.child.stdin.write('y\n');
    await raised();
    expect([(await command.kill('SIGINT')).status, fan()]).toEqual([1, [2, 102]]);
  });

  test('leaves a record for restore at kill -9', async () => {
    const { config, fan, raised } = machine();
    const command = hwmon2mqtt(['find-fans', '--yes'], config);
    await raised();
    await command.kill('SIGKILL');
    expect([(await hwmon2mqtt(['restore'], config).exited).status, fan()]).toEqual([0, [2, 102]]);
  });

  test('says what to do while a bridge is running', async () => {
    const { config } = machine();
    onTestFinished(await lockStateFolder(config.state_dir, { create: true }));
    const { status, stderr } = await hwmon2mqtt(['find-fans', '--yes'], config).exited;
    expect([status, stderr]).toEqual([1, expect.stringMatching(/process \d+\) is running.*systemctl stop hwmon2mqtt/)]);
  });
});

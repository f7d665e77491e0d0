// The built program on a tree of ordinary files, through the real reader threads.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { Scanner } from '../../../src/drivers/hwmon/detect/scanner.js';
import { systemSysfs } from '../../../src/transport/sysfs/system.js';
import { startAedes, watch } from '../../support/brokers.js';
import { builtProgram, hwmon2mqtt, launch, scratchFolder } from '../../support/program.js';

const fifo = Symbol('a file that hangs until it is written to');
const base = 'hwmon2mqtt/test';

/** Makes the chips in the order given, each with the id `<name>_0`. Returns the root and a way to their files. */
function plantTree(chips) {
  const root = scratchFolder();
  fs.mkdirSync(join(root, 'class/hwmon'), { recursive: true });
  const path = (name, file = '') => join(root, `devices/platform/${name}.0/hwmon/hwmon0`, file);
  Object.entries(chips).forEach(([name, files], number) => {
    fs.mkdirSync(path(name), { recursive: true });
    for (const [file, content] of Object.entries({ name, ...files })) {
      if (content === fifo) execFileSync('mkfifo', [path(name, file)]);
      else fs.writeFileSync(path(name, file), `${content}\n`);
    }
    fs.symlinkSync(path(name), join(root, `class/hwmon/hwmon${number}`));
  });
  const replace = (name, file, content) => {
    fs.writeFileSync(path(name, 'next'), `${content}\n`);
    fs.renameSync(path(name, 'next'), path(name, file));
  };
  return { root, path, replace, get: (name, file) => Number(fs.readFileSync(path(name, file), 'utf8')) };
}

async function startOn({ root }, more = {}) {
  const { url } = await startAedes();
  const mqtt = await watch(url);
  const config = { sysfs_root: root, interval: '100ms', republish: 0, mqtt: { url }, ...more };
  return { mqtt, config, bridge: hwmon2mqtt([], config) };
}

const numbered = (prefix, count, files) =>
  Object.fromEntries(Array.from({ length: count }, (_, at) => [`${prefix}${at}`, files]));

test('hung chips go offline, and seven of them neither stop the others nor hold up the exit', async () => {
  const hung = { ...numbered('hung', 5, { temp1_input: fifo }), label: { temp1_input: 1000, temp1_label: fifo } };
  const tree = plantTree({ ...hung, awaited: { temp1_input: fifo }, good: { temp1_input: 40_000 } });
  const devices = Object.fromEntries(Object.keys(hung).map((chip) => [chip, { driver: 'hwmon', chip, timeout: 0.3 }]));
  devices.awaited = { driver: 'hwmon', chip: 'awaited', timeout: 60 };
  const { mqtt, bridge } = await startOn(tree, { devices });
  for (const id of Object.keys(hung)) await mqtt.until(`${base}/${id}/info`, (info) => /has not answered/.test(info));
  fs.writeFileSync(tree.path('good', 'temp1_input'), '41000\n');
  await mqtt.until(`${base}/good_0/temperature/temp1`, '41');
  expect(mqtt.payloads(`${base}/good_0/status`).join()).not.toContain('online,offline');

  // The first read is still on the FIFO, so a second would find this file and bring the chip back too soon.
  fs.linkSync(tree.path('hung0', 'temp1_input'), join(tree.root, 'pipe'));
  tree.replace('hung0', 'temp1_input', 30_000);
  for (let polls = 0; polls < 15; polls++) await mqtt.next(`${base}/good_0/temperature/temp1`);
  expect(mqtt.latest.get(`${base}/hung0/status`)).toBe('offline');
  fs.writeFileSync(join(tree.root, 'pipe'), '99000\n');
  await mqtt.until(`${base}/hung0/status`, 'online');
  expect(mqtt.payloads(`${base}/hung0/temperature/temp1`)).not.toContain('99');

  const stopping = performance.now();
  expect((await bridge.kill()).status).toBe(0);
  expect(performance.now() - stopping).toBeLessThan(2000);
});

test('read prints the chips that answer, and fails for the one that hangs', async () => {
  const { root } = plantTree({ hung: { temp1_input: fifo }, good: { in0_input: 12_000, in1_input: 'N/A' } });
  const devices = { hung: { driver: 'hwmon', chip: 'hung', timeout: '100ms' } };
  const { status, stdout } = await hwmon2mqtt(['read', '--json'], { sysfs_root: root, devices }).exited;
  expect(JSON.parse(stdout)).toEqual({ good_0: { 'voltage/in0': 12, 'voltage/in1': null } });
  expect(status).toBe(1);
});

test('more sensors than the process may open files are all read', async () => {
  const sensors = Object.fromEntries(Array.from({ length: 100 }, (_, at) => [`fan${at + 1}_input`, 900]));
  const { root } = plantTree(numbered('chip', 5, sensors));
  const command = ['-c', 'ulimit -n 400 && exec "$0" "$1" read --json', process.execPath, builtProgram];
  const env = { HWMON2MQTT_SYSFS_ROOT: root, HWMON2MQTT_STATE_DIR: scratchFolder() };
  const { stdout } = await launch('/bin/sh', command, { env }).exited;
  expect(Object.values(JSON.parse(stdout)).flatMap(Object.values)).toEqual(Array(500).fill(900));
});

test('a fan that kill -9 left behind is restored at the next start, and by "restore"', async () => {
  const tree = plantTree({ board: { pwm1: 102, pwm1_enable: 5 } });
  const fan = () => [tree.get('board', 'pwm1_enable'), tree.get('board', 'pwm1')];
  const devices = { board: { driver: 'hwmon', chip: 'board', allow: ['pwm*'] } };
  const { mqtt, config, bridge } = await startOn(tree, { devices, state_dir: scratchFolder() });
  const takeFanAndDie = async (running) => {
    await mqtt.set(`${base}/board`, 'pwm1_enable', 'manual');
    await mqtt.set(`${base}/board`, 'pwm1', 20);
    // Otherwise the "auto" that is awaited below could be the one from before the commands.
    await mqtt.until(`${base}/board/setting/pwm1_enable`, 'manual');
    await running.kill('SIGKILL');
    await mqtt.until(`${base}/status`, 'offline');
    expect(fan()).toEqual([1, 51]);
  };
  await mqtt.until(`${base}/board/status`, 'online');
  await mqtt.until(`${base}/status`, 'online');
  await takeFanAndDie(bridge);

  await hwmon2mqtt(['read'], config).exited;
  expect(fan()).toEqual([1, 51]);
  const second = hwmon2mqtt([], config);
  await mqtt.until(`${base}/board/setting/pwm1_enable`, 'auto');
  await mqtt.until(`${base}/status`, 'online');
  expect(fan()).toEqual([5, 102]);
  await takeFanAndDie(second);

  const { status, stdout } = await hwmon2mqtt(['restore'], config).exited;
  expect([status, stdout]).toEqual([0, 'restored hwmon/board_0/fan1\n']);
  expect(fan()).toEqual([5, 102]);
});

function backendOn(tree) {
  const sysfs = systemSysfs(tree.root);
  onTestFinished(() => sysfs.close());
  const filesOf = (name) => {
    const folder = `devices/platform/${name}.0/hwmon/hwmon0`;
    return sysfs.chip(folder, sysfs.stat(folder).inode, 20_000);
  };
  return { sysfs, filesOf };
}

test('a chip that is waited for delays no chip behind it', async () => {
  const tree = plantTree({ first: { in0_input: 1 }, slow: { in0_input: fifo }, last: { in0_input: 3 } });
  const { sysfs, filesOf } = backendOn(tree);
  const [first, slow, last] = ['first', 'slow', 'last'].map((name) => filesOf(name).integers(['in0_input']));
  for (const value of [20, 21]) {
    const reads = [first.read(), slow.read(), last.read()];
    expect([await reads[0], await reads[2]]).toEqual([[1], [3]]);
    expect(sysfs.stuck).toBe(true);
    await fs.promises.writeFile(tree.path('slow', 'in0_input'), `${value}\n`);
    expect(await reads[1]).toEqual([value]);
  }
});

test('a chip that takes the place of another is found by the next scan, whatever is polled with it', async () => {
  const names = ['polled', 'resting', 'stays'];
  const tree = plantTree({
    ...Object.fromEntries(names.map((name) => [name, { in0_input: 1 }])),
    hung: { in0_input: fifo },
  });
  const { sysfs, filesOf } = backendOn(tree);
  const scanner = new Scanner(sysfs);
  const before = await scanner.scan();
  const [polled, resting, stays, hung] = [...names, 'hung'].map((name) => filesOf(name).integers(['in0_input']));
  await Promise.all([scanner.scan(), polled.read(), resting.read(), stays.read()]);
  for (const name of ['polled', 'resting']) {
    fs.renameSync(tree.path(name), join(tree.root, name));
    fs.cpSync(join(tree.root, name), tree.path(name), { recursive: true });
    tree.replace(name, 'name', `new_${name}`);
  }
  const scanning = scanner.scan();
  const reads = Promise.allSettled([polled.read(), stays.read(), hung.read()]);
  const after = await scanning;
  expect(after.map(({ chip }) => chip.name)).toEqual(['new_polled', 'new_resting', 'stays', 'hung']);
  expect(after[2]).toBe(before[2]);
  await fs.promises.writeFile(tree.path('hung', 'in0_input'), '4\n');
  expect((await reads).map(({ value }) => value)).toEqual([undefined, [1], [4]]);
});

test('a link that is pointed at another chip is followed, though the old one still answers', async () => {
  const tree = plantTree({ old: { in0_input: 1 }, next: { in0_input: 2 } });
  const link = (number) => join(tree.root, `class/hwmon/hwmon${number}`);
  fs.renameSync(link(1), join(tree.root, 'spare'));
  const { sysfs, filesOf } = backendOn(tree);
  const [scanner, old] = [new Scanner(sysfs), filesOf('old').integers(['in0_input'])];
  const tick = async () => (await Promise.all([scanner.scan(), old.read()]))[0].map(({ chip }) => chip.name);
  expect(await tick()).toEqual(['old']);
  fs.renameSync(join(tree.root, 'spare'), link(0));
  for (let scans = 1; scans < 10; scans++) await tick();
  expect(await tick()).toEqual(['next']);
});

test('a file that stays open is followed when it is rewritten, replaced or removed, and closed in the end', async () => {
  const tree = plantTree({ chip: { in0_input: 12_000 } });
  const files = backendOn(tree).filesOf('chip');
  const input = files.integers(['in0_input']);
  const links = () => fs.readdirSync('/proc/self/fd').map((name) => `/proc/self/fd/${name}`);
  const isOpen = () =>
    links().some((link) => fs.existsSync(link) && fs.readlinkSync(link).startsWith(fs.realpathSync(tree.root)));
  // Older than the grain of file times, so that the descriptor is trusted.
  await delay(30);
  expect(await input.read()).toEqual([12_000]);
  expect(isOpen()).toBe(true);
  fs.writeFileSync(tree.path('chip', 'in0_input'), '5\n');
  expect(await input.read()).toEqual([5]);
  for (const value of [6, 7, 8]) {
    tree.replace('chip', 'in0_input', value);
    expect(await input.read()).toEqual([value]);
  }
  input.close();
  expect(isOpen()).toBe(false);

  fs.rmSync(tree.path('chip', 'in0_input'));
  expect(await files.write('in0_input', '1\n')).toEqual({ code: 'ENOENT' });
  fs.renameSync(tree.path('chip'), join(tree.root, 'old'));
  fs.mkdirSync(tree.path('chip'));
  tree.replace('chip', 'in0_input', 9);
  await expect(files.read(['in0_input'])).rejects.toThrow(/the chip is gone/);
  await expect(files.integers(['in0_input']).read()).rejects.toThrow(/the chip is gone/);
});

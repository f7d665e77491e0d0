// The built program on a tree of ordinary files, through the real reader threads.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startAedes, watch } from '../../support/brokers.js';
import { builtProgram, hwmon2mqtt, launch, scratchFolder } from '../../support/program.js';
import { createSysfsTree, fifo } from '../../transport/sysfs/support.js';

const base = 'hwmon2mqtt/test';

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
  const tree = createSysfsTree({ ...hung, awaited: { temp1_input: fifo }, good: { temp1_input: 40_000 } });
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
  const { root } = createSysfsTree({ hung: { temp1_input: fifo }, good: { in0_input: 12_000, in1_input: 'N/A' } });
  const devices = { hung: { driver: 'hwmon', chip: 'hung', timeout: '100ms' } };
  const { status, stdout } = await hwmon2mqtt(['read', '--json'], { sysfs_root: root, devices }).exited;
  expect(JSON.parse(stdout)).toEqual({ good_0: { 'voltage/in0': 12, 'voltage/in1': null } });
  expect(status).toBe(1);
});

test('more sensors than the process may open files are all read', async () => {
  const sensors = Object.fromEntries(Array.from({ length: 100 }, (_, at) => [`fan${at + 1}_input`, 900]));
  const { root } = createSysfsTree(numbered('chip', 5, sensors));
  const command = ['-c', 'ulimit -n 400 && exec "$0" "$1" read --json', process.execPath, builtProgram];
  const env = { HWMON2MQTT_SYSFS_ROOT: root, HWMON2MQTT_STATE_DIR: scratchFolder() };
  const { stdout } = await launch('/bin/sh', command, { env }).exited;
  expect(Object.values(JSON.parse(stdout)).flatMap(Object.values)).toEqual(Array(500).fill(900));
});

test('a fan that kill -9 left behind is restored at the next start, and by "restore"', async () => {
  const tree = createSysfsTree({ board: { pwm1: 102, pwm1_enable: 5 } });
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

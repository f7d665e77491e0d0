import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { startMosquitto, watch } from '../../support/brokers.js';
import { hwmon2mqtt, scratchFolder } from '../../support/program.js';
import { stagedBridge } from '../../support/staged.js';
import { addFileChip, removeFileChip } from '../../support/sysfs-files.js';
import { env, footprint, say } from './footprint.js';
import { counter, movingSensors } from './measure.js';

test('memory and descriptors are flat over a million polls with replugs', { timeout: 900_000 }, async () => {
  const { url } = await startMosquitto();
  const sysfs_root = scratchFolder();
  const files = { temp1_input: 40_000, power1_input: 5e6 };
  for (let number = 0; number < 500; number++) addFileChip(sysfs_root, number, files);
  const polls = await counter(url, 'hwmon2mqtt/+/+/temperature/+');
  const statuses = await watch(url, { filter: 'hwmon2mqtt/+/+/status' });
  const bridge = hwmon2mqtt([], { mqtt: { url }, sysfs_root, interval: '100ms', republish: 0 }, { env });
  async function online(count) {
    while ([...statuses.latest.values()].filter((payload) => payload === 'online').length !== count)
      await statuses.next('#');
  }
  let replugs = 0;
  async function soakUntil(count) {
    await online(500);
    while (polls.count < count) {
      const chips = Array.from({ length: 25 }, () => replugs++ % 500);
      for (const number of chips) removeFileChip(sysfs_root, number);
      await online(475);
      for (const number of chips) addFileChip(sysfs_root, number, files);
      await online(500);
    }
    return footprint(bridge);
  }
  const [early, late] = [await soakUntil(200_000), await soakUntil(1_200_000)];
  say(`a million polls, ${replugs} replugs: ${JSON.stringify(early)} to ${JSON.stringify(late)}`);
  expect(late.live).toBeLessThan(early.live + 1.5);
  expect(late.resident).toBeLessThan(early.resident * 1.15);
  expect(late.descriptors).toBeLessThanOrEqual(early.descriptors + 8);
});

test('a broker that stops reading makes nothing grow, and does not hold up the exit', async () => {
  const mosquitto = await startMosquitto();
  const mqtt = await watch(mosquitto.url, { filter: 'hwmon2mqtt/test/status' });
  const config = { mqtt: { url: mosquitto.url }, sysfs_root: movingSensors(2000), interval: '100ms', republish: 0 };
  const bridge = hwmon2mqtt([], config, { env });
  await mqtt.until('hwmon2mqtt/test/status', 'online');
  await sleep(10_000);
  const before = await footprint(bridge);
  mosquitto.freeze();
  await sleep(12_000);
  const stalled = await footprint(bridge);
  const started = performance.now();
  expect((await bridge.kill()).status).toBe(0);
  const exitMs = Math.round(performance.now() - started);
  say(
    `a frozen broker, 20,000 readings a second: ${JSON.stringify(before)} to ${JSON.stringify(stalled)}; exit in ${exitMs} ms`,
  );
  expect(stalled.live).toBeLessThan(before.live + 2);
  expect(exitMs).toBeLessThan(2000);
});

test('50,000 commands in 5 s, and one of 200 MB, leave pace and memory as they were', async () => {
  const { url } = await startMosquitto({ settings: 'allow_anonymous true\nmax_queued_messages 100000' });
  const mqtt = await watch(url, { filter: ['hwmon2mqtt/test/psu/result', 'hwmon2mqtt/test/psu/voltage/5v'] });
  const bridge = stagedBridge({ mqtt: { url }, interval: '250ms', republish: 0 }, { env });
  await mqtt.until('hwmon2mqtt/test/psu/voltage/5v', '5.008');
  await sleep(5000);
  const before = await footprint(bridge);
  const readings = () => mqtt.payloads('+/+/+/voltage/+').length;
  const [started, readBefore] = [performance.now(), readings()];
  for (let slice = 1; slice <= 50; slice++) {
    for (let count = 0; count < 1000; count++) mqtt.client.publish('hwmon2mqtt/test/psu/set/rail_mode', 'dual');
    await sleep(started + 100 * slice - performance.now());
  }
  const pace = (readings() - readBefore) / ((performance.now() - started) / 250);
  while (mqtt.json('+/+/+/result').reduce((sum, { count = 1 }) => sum + count, 0) < 50_000)
    await mqtt.next('+/+/+/result');
  const flooded = await footprint(bridge);
  await sleep(1000);
  expect((await mqtt.set('hwmon2mqtt/test/psu', 'rail_mode', 'x'.repeat(2e8))).error).toMatch(/longer than the limit/);
  const after = await footprint(bridge);
  say(
    `a flood: pace ${pace.toFixed(2)}; ${[before, flooded, after].map((figures) => JSON.stringify(figures)).join(' to ')}`,
  );
  expect(pace).toBeGreaterThan(0.9);
  expect(flooded.live).toBeLessThan(before.live + 3);
  expect(after.resident).toBeLessThan(before.resident + 80);
});

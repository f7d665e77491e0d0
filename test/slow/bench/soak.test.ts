import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { startMosquitto, watch } from '../../support/brokers.js';
import { hwmon2mqtt, scratchFolder } from '../../support/program.js';
import { stagedBridge } from '../../support/staged.js';
import { addFileChip, removeFileChip } from '../../support/sysfs-files.js';
import { env, footprint, say } from './footprint.js';
import { counter, movingSensors } from './measure.js';
import { allAre, expectFlat } from './rounds.js';

async function reaches(counted, count) {
  while (counted.count < count) await once(counted.client, 'message');
}

const peakMiB = ({ child }) => /VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))[1] / 1024;

/** The bytes that the kernel holds unsent for the connections to a local port. */
function unsentTo(port) {
  const sockets = readFileSync('/proc/net/tcp', 'utf8').trim().split('\n').slice(1);
  return sockets
    .map((line) => line.trim().split(/\s+/))
    .filter(([, , remote]) => parseInt(remote.split(':')[1], 16) === port)
    .reduce((sum, [, , , , queues]) => sum + parseInt(queues, 16), 0);
}

/** The kernel takes some megabytes for a peer that does not read, and no event tells when it stops. */
async function untilKernelIsFull(port) {
  for (let before = 0; ;) {
    await sleep(1000);
    const unsent = unsentTo(port);
    if (unsent > 0 && unsent === before) return;
    before = unsent;
  }
}

// The clock sets the pace: a chip is polled at most ten times a second, so this takes 100 s or more.
test('memory and descriptors are flat over a million polls with replugs', { timeout: 900_000 }, async () => {
  const { url } = await startMosquitto();
  const sysfs_root = scratchFolder();
  const files = { temp1_input: 40_000, power1_input: 5e6 };
  const [chips, replugsPerRound, pollsPerRound] = [1000, 100, 20_000];
  for (let number = 0; number < chips; number++) addFileChip(sysfs_root, number, files);
  const polls = await counter(url, 'hwmon2mqtt/+/+/temperature/+');
  const mqtt = await watch(url, { filter: 'hwmon2mqtt/+/+/status' });
  const bridge = hwmon2mqtt([], { mqtt: { url }, sysfs_root, interval: '100ms', republish: 0 }, { env });
  async function round(count) {
    const numbers = Array.from({ length: replugsPerRound }, (_, at) => (count * replugsPerRound + at) % chips);
    const ids = numbers.map((number) => `chip_${number}`);
    await allAre(mqtt, 'online', ids);
    for (const number of numbers) removeFileChip(sysfs_root, number);
    await allAre(mqtt, 'offline', ids);
    for (const number of numbers) addFileChip(sysfs_root, number, files);
    await allAre(mqtt, 'online', ids);
    await reaches(polls, (count + 1) * pollsPerRound);
  }
  const what = `${pollsPerRound} polls of ${chips} chips with ${replugsPerRound} replugs`;
  // A busy machine can make the bridge start more reader threads, and polls under way hold up to 1.5 MiB.
  const allowances = { spareDescriptors: 8, noiseKiB: 1024 };
  const { early, late } = await expectFlat(what, 1e6 / pollsPerRound, round, bridge, allowances);
  expect(late.resident).toBeLessThan(early.resident * 1.15);
});

test('a broker that stops reading makes nothing grow, and does not hold up the exit', async () => {
  const mosquitto = await startMosquitto();
  const readings = await counter(mosquitto.url, 'hwmon2mqtt/+/+/temperature/temp1');
  const config = { mqtt: { url: mosquitto.url }, sysfs_root: movingSensors(2000), interval: '100ms', republish: 0 };
  const bridge = hwmon2mqtt([], config, { env });
  // That is 100 polls of each chip.
  await reaches(readings, 20_000);
  const before = await footprint(bridge);
  mosquitto.freeze();
  await untilKernelIsFull(mosquitto.port);
  // A bridge that queued its readings would gain 1 MiB in each of these seconds.
  await sleep(6000);
  expect(bridge.stderr, 'the bridge must still be connected').not.toMatch(/lost mqtt:/);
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
  const readings = () => mqtt.payloads('+/+/+/voltage/+').length;
  while (readings() < 20) await mqtt.next('+/+/+/voltage/+');
  const before = await footprint(bridge);
  const [started, readBefore] = [performance.now(), readings()];
  for (let slice = 1; slice <= 50; slice++) {
    for (let count = 0; count < 1000; count++) mqtt.client.publish('hwmon2mqtt/test/psu/set/rail_mode', 'dual');
    await sleep(started + 100 * slice - performance.now());
  }
  const pace = (readings() - readBefore) / ((performance.now() - started) / 250);
  while (mqtt.json('+/+/+/result').reduce((sum, { count = 1 }) => sum + count, 0) < 50_000)
    await mqtt.next('+/+/+/result');
  const flooded = await footprint(bridge);
  const peakBefore = peakMiB(bridge);
  // Refusals are only summed up until the flood's last second has passed.
  await sleep(1000);
  expect((await mqtt.set('hwmon2mqtt/test/psu', 'rail_mode', 'x'.repeat(2e8))).error).toMatch(/longer than the limit/);
  const after = await footprint(bridge);
  const peakRise = Math.round(peakMiB(bridge) - peakBefore);
  say(
    `a flood: pace ${pace.toFixed(2)}; ${[before, flooded, after].map((figures) => JSON.stringify(figures)).join(' to ')}; the peak rose by ${peakRise} MiB`,
  );
  expect(pace).toBeGreaterThan(0.9);
  expect(flooded.live).toBeLessThan(before.live + 3);
  expect(after.live).toBeLessThan(before.live + 3);
  // Memory that held the whole command would be free again by now, so only the peak can show it.
  expect(peakRise).toBeLessThan(100);
});

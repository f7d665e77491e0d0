// Reloads and restarts, again and again.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { startEmbedded, withFaults } from '../../outputs/mqtt/embedded/support.js';
import { retainedOn, startMosquitto, watch } from '../../support/brokers.js';
import { freePort, hwmon2mqtt, scratchFolder } from '../../support/program.js';
import { addFileChip } from '../../support/sysfs-files.js';
import { env, say } from './footprint.js';
import { allAre, expectFlat } from './rounds.js';

const status = 'hwmon2mqtt/test/status';
const timeout = 900_000;

/** What an ended thread or server leaves outside the heaps shows only in the resident memory. */
const expectResidentFlat = ({ early, late }) => expect(late.resident).toBeLessThan(early.resident * 1.25);

/** Changes some keys of a running bridge's config, and waits until it has taken them. */
async function reload(bridge, changes) {
  const file = bridge.child.spawnargs.at(-1);
  writeFileSync(file, JSON.stringify({ ...JSON.parse(readFileSync(file, 'utf8')), ...changes }));
  bridge.stderr = '';
  bridge.child.kill('SIGHUP');
  const [outcome] = await bridge.prints(/the config is (reloaded|not reloaded.*)/);
  expect(outcome).toBe('the config is reloaded');
}

test('1,000 reloads, with a curve, an alert, the page and the embedded broker', { timeout }, async () => {
  const sysfs_root = scratchFolder();
  const files = { temp1_input: 60_000, power1_input: 5e6, fan1_input: 900, pwm1: 90, pwm1_enable: 2 };
  const chip = addFileChip(sysfs_root, 0, files);
  const numberIn = (file) => parseInt(readFileSync(join(chip, file), 'utf8'));
  // prettier-ignore
  const curves = { 'chip/temperature/temp1': [[60, 40], [90, 100]] };
  const bridge = await startEmbedded(
    {
      sysfs_root,
      devices: { chip: { driver: 'hwmon', chip: 'chip', fans: { pwm1: { curves } } } },
      alerts: { hot: { match: 'chip/temperature/*', above: 50 } },
      http: { listen: await freePort() },
    },
    { env },
  );
  const mqtt = await watch(bridge.url, { filter: [status, 'hwmon2mqtt/test/chip/alert/hot'] });
  await mqtt.until('hwmon2mqtt/test/chip/alert/hot', 'ON');
  const alertsBefore = mqtt.payloads('+/+/+/alert/hot').length;
  await mqtt.until(status, 'online');
  // A plain file is empty for a moment while it is written.
  const isHeld = () => vi.waitFor(() => expect([numberIn('pwm1_enable'), numberIn('pwm1')]).toEqual([1, 102]), 10_000);
  await isHeld();
  async function round(count) {
    await Promise.all([mqtt.next(status, 'online'), reload(bridge, { republish: 100 + count })]);
    await isHeld();
  }
  expectResidentFlat(await expectFlat('the config reloaded', 1000, round, bridge));
  expect(new Set(mqtt.payloads('+/+/+/alert/hot').slice(alertsBefore))).toEqual(new Set(['ON']));
  expect([(await bridge.kill()).status, numberIn('pwm1_enable'), numberIn('pwm1')]).toEqual([0, 2, 90]);
});

test('every simulated device goes through reloads', { timeout }, async () => {
  const { url } = await startMosquitto();
  const mqtt = await watch(url, { filter: ['hwmon2mqtt/+/status', 'hwmon2mqtt/+/+/status'] });
  const ids = Object.keys(JSON.parse((await hwmon2mqtt(['read', '--demo', '--json']).exited).stdout));
  expect(ids).toContain('psu');
  const bridge = hwmon2mqtt(['--demo'], { mqtt: { url } }, { env });
  await mqtt.until('hwmon2mqtt/test-demo/status', 'online');
  async function round(count) {
    mqtt.latest.clear();
    await reload(bridge, { republish: 100 + count });
    await allAre(mqtt, 'online', ids, 'test-demo');
    await mqtt.until('hwmon2mqtt/test-demo/status', 'online');
  }
  await expectFlat(`the demo's ${ids.length} devices reloaded`, 50, round, bridge);
});

/** Another program's retained messages. */
const houseOf = (version) =>
  Object.fromEntries(Array.from({ length: 1000 }, (_, at) => [`house/${at}`, `${version} ${at}`.padEnd(200, '.')]));
const houseOn = (url) => retainedOn(url, { filter: ['house/#', 'end-of-replay'] });

async function retain(bridge, messages) {
  const client = await bridge.login();
  for (const [topic, payload] of Object.entries(messages)) client.publish(topic, payload, { retain: true });
  await client.settle();
  await client.leave();
}

// The pause before each restart doubles up to 30 s, so more rounds would add only waiting.
test("the embedded broker's thread fails, and is started again with its retained messages", { timeout }, async () => {
  const state_dir = scratchFolder();
  const NODE_OPTIONS = `${env.NODE_OPTIONS} ${withFaults.env.NODE_OPTIONS}`;
  const bridge = await startEmbedded({ state_dir }, { env: { NODE_OPTIONS } });
  await retain(bridge, houseOf(0));
  await vi.waitFor(() => readFileSync(join(state_dir, 'retained.json.bak')), 60_000);
  async function round(count) {
    bridge.stderr = '';
    (await bridge.login()).publish(count % 2 ? 'fault:heap' : 'fault:throw', '');
    await bridge.prints(/the embedded broker runs again/);
    const mqtt = await watch(bridge.url, { filter: status });
    await mqtt.until(status, 'online');
    await mqtt.client.endAsync();
    expect(await houseOn(bridge.url)).toEqual(houseOf(0));
  }
  expectResidentFlat(await expectFlat("the broker's thread failed", 10, round, bridge));
});

test('the bridge restarts, and its broker has the latest retained messages each time', { timeout }, async () => {
  const state_dir = scratchFolder();
  const sizes = [];
  for (let version = 0; version <= 20; version++) {
    const bridge = await startEmbedded({ state_dir });
    expect(await houseOn(bridge.url)).toEqual(version === 0 ? {} : houseOf(version - 1));
    await retain(bridge, houseOf(version));
    expect((await bridge.kill()).status).toBe(0);
    sizes.push(readFileSync(join(state_dir, 'retained.json')).length);
  }
  say(`20 restarts with 1,000 retained messages: retained.json went from ${sizes[0]} to ${sizes.at(-1)} bytes`);
  expect(new Set(sizes).size).toBe(1);
});

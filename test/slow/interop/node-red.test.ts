import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { startMosquitto, watch } from '../../support/brokers.js';
import { cleanUpAfterAll, freePort, launch, repository, scratchFolder, testCache } from '../../support/program.js';
import { stagedBridge } from '../../support/staged.js';
import { versions } from './home-assistant.js';

const modules = join(testCache, `node-red-${versions.nodeRed}/node_modules`);
const cleanUp = cleanUpAfterAll();
let mosquitto, mqtt, bridge;

const alerts = {
  hot: { match: 'psu/temperature/*', above: 100 },
  silent: { match: 'psu/temperature/*', missing: '1s' },
  dark: { match: 'shelf/flag/output_on', is: 'OFF' },
};

beforeAll(async () => {
  mosquitto = await startMosquitto({ cleanUp });
  mqtt = await watch(mosquitto.url, { cleanUp });
  // The flows are shipped for a host named nas.
  bridge = stagedBridge({ host: 'nas', mqtt: { url: mosquitto.url }, interval: '500ms', alerts }, { cleanUp });
  await mqtt.until('hwmon2mqtt/nas/psu/status', 'online');
});

/** Runs a shipped flow with nothing changed but the broker's port. */
async function runFlow(name, from = 'config/node-red') {
  const folder = scratchFolder();
  const port = await freePort();
  const flow = JSON.parse(readFileSync(join(repository, `${from}/${name}.json`), 'utf8'));
  Object.assign(
    flow.find(({ type }) => type === 'mqtt-broker'),
    { broker: '127.0.0.1', port: mosquitto.port },
  );
  writeFileSync(join(folder, 'flows.json'), JSON.stringify(flow));
  const settings = {
    uiHost: '127.0.0.1',
    uiPort: port,
    flowFile: 'flows.json',
    telemetry: { enabled: false },
    credentialSecret: false,
  };
  writeFileSync(join(folder, 'settings.js'), `module.exports = ${JSON.stringify(settings)}`);
  const nodeRed = launch(`${modules}/node-linux-${process.arch}/bin/node`, [
    `${modules}/node-red/red.js`,
    '--userDir',
    folder,
  ]);
  await nodeRed.prints(/Connected to broker/);
  return Object.assign(nodeRed, { press: (id) => fetch(`http://127.0.0.1:${port}/inject/${id}`, { method: 'POST' }) });
}

test('the temperature flow of release 0.2.0 alerts once for any host, is not fooled by None, and words alert events', async () => {
  await mqtt.publish('hwmon2mqtt/attic/cpu/temperature/core_0', '99', { retain: true });
  const nodeRed = await runFlow('temperature-alert', 'test/slow/interop/released');
  await nodeRed.prints(/attic cpu core_0 is too hot: 99 °C/);
  await mqtt.publish('hwmon2mqtt/attic/cpu/temperature/core_0', 'None', { retain: true });
  for (const degrees of [95, 88]) {
    await bridge.holdTemperature(degrees);
    await mqtt.until('hwmon2mqtt/nas/psu/temperature/internal', String(degrees));
  }
  await bridge.holdTemperature(50);
  await nodeRed.prints(/back to normal: 50/);
  expect(nodeRed.stdout.match(/\w+ \w+ \w+ is (too hot|back).*/g)).toEqual([
    'attic cpu core_0 is too hot: 99 °C',
    'nas psu internal is too hot: 95 °C',
    'nas psu internal is back to normal: 50 °C',
  ]);

  await mqtt.set('hwmon2mqtt/nas/shelf', 'output1', 'OFF');
  await nodeRed.prints(/nas: dark raised: shelf flag\/output_on is OFF/);
  await bridge.unplug();
  await nodeRed.prints(/nas: silent raised: psu temperature\/internal has had no value for 1 s/);
  await bridge.replug();
  await nodeRed.prints(/nas: silent cleared: psu temperature\/internal is back/);
});

test('the problem flow tells once that a problem has begun, and once that it is over', async () => {
  const nodeRed = await runFlow('temperature-alert');
  await mqtt.set('hwmon2mqtt/nas/shelf', 'output1', 'OFF');
  await nodeRed.prints(/nas has a problem: .* is off/);
  for (const degrees of [103, 105]) {
    const published = mqtt.next('hwmon2mqtt/nas/summary', (payload) => payload.includes(`is ${degrees} °C`));
    await bridge.holdTemperature(degrees);
    await published;
  }
  await bridge.holdTemperature(50);
  await nodeRed.prints(/this is over: .*temperature/);
  expect(nodeRed.stdout.match(/nas.*above 100 °C/g)).toEqual([
    'nas has a problem: Desk PSU (simulated) internal temperature is 103 °C, above 100 °C',
    'nas, this is over: Desk PSU (simulated) internal temperature is 105 °C, above 100 °C',
  ]);
});

test('the command flow waits for its result, good or bad', async () => {
  const nodeRed = await runFlow('command');
  await nodeRed.press('command-inject');
  await nodeRed.prints(/Confirmed\]\s+rail_mode is now dual/);
  expect(await bridge.stage(({ hid }) => hid.at('1-1').firmware.config.get(0x26))).toBe(2);
  await bridge.unplug();
  await nodeRed.press('command-inject');
  await nodeRed.prints(/Failed\]\s+rail_mode failed: the device is offline/);
  await bridge.replug();
  await mqtt.until('hwmon2mqtt/nas/psu/status', 'online');
});

test('the override flow takes a fan from its curve, gives it back, and retains no command', async () => {
  const nodeRed = await runFlow('fan-override');
  const shows = (setting, value) => mqtt.until(`hwmon2mqtt/nas/board/setting/${setting}`, value);
  await shows('pwm3_enable', 'curve');
  await nodeRed.press('override-quiet');
  await Promise.all([shows('pwm3_enable', 'manual'), shows('pwm3', '25')]);
  await nodeRed.press('override-end');
  await shows('pwm3_enable', 'curve');
  await nodeRed.press('override-boost');
  await Promise.all([shows('pwm3_enable', 'manual'), shows('pwm3', '100')]);
  await shows('pwm3_enable', 'curve');

  const late = await watch(mosquitto.url, { filter: 'hwmon2mqtt/nas/board/set' });
  const marker = late.next('#', 'marker');
  await mqtt.publish('hwmon2mqtt/nas/board/set', 'marker');
  await marker;
  expect(late.all.filter(({ retain }) => retain)).toEqual([]);
});

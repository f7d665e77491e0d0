// The built program on a broker that pauses, beside a bridge with its host, through reloads, and in a fleet.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { retainedOn, startMosquitto, watch } from '../../support/brokers.js';
import { builtProgram, freePort, hwmon2mqtt, launch, scratchFolder } from '../../support/program.js';
import { stagedBridge } from '../../support/staged.js';
import { addFileChip } from '../../support/sysfs-files.js';
import { env, footprint } from '../bench/footprint.js';

/** Passes connections on to `port`, but holds back for 12 s what each client sends after its CONNECT. */
async function pausingAfterConnect(port, cleanUp) {
  const server = createServer((client) => {
    const broker = connect(port, '127.0.0.1');
    for (const socket of [client, broker]) socket.on('error', () => {}).on('close', () => client.destroy());
    client.pipe(broker).pipe(client);
    broker.once('data', () => {
      client.unpipe(broker);
      setTimeout(() => client.pipe(broker), 12_000);
    });
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  cleanUp(() => void server.close());
  return `mqtt://127.0.0.1:${server.address().port}`;
}

test.concurrent('a broker that pauses for 12 s after CONNACK refuses nothing', async ({ onTestFinished: cleanUp }) => {
  const mosquitto = await startMosquitto({ cleanUp });
  const mqtt = await watch(mosquitto.url, { cleanUp });
  const url = await pausingAfterConnect(mosquitto.port, cleanUp);
  const bridge = stagedBridge({ mqtt: { url }, http: { listen: 0 } }, { cleanUp });
  const [, page] = await bridge.prints(/status page is at (http:[^"]+)/);
  await mqtt.until('hwmon2mqtt/test/status', 'online');
  expect((await mqtt.set('hwmon2mqtt/test/psu', 'rail_mode', 'dual')).ok).toBe(true);
  expect((await fetch(`${page}healthz`)).status).toBe(200);
  expect(bridge.stderr).not.toMatch(/refuses|does not let/);
});

test.concurrent.for([
  ['one client id', undefined],
  ['their own client ids', 'second'],
])('two bridges with one host and %s erase nothing', async ([, client_id], { onTestFinished: cleanUp }) => {
  const { url } = await startMosquitto({ cleanUp });
  const mqtt = await watch(url, { cleanUp });
  /** Each has a device of its own, and a device `shared` with a channel of its own. */
  function start(own, number, more) {
    const sysfs_root = scratchFolder(cleanUp);
    addFileChip(sysfs_root, 0, { name: 'mine', temp1_input: 40_000 });
    addFileChip(sysfs_root, 1, { name: 'ours', temp1_input: 40_000, [`temp${number}_input`]: 50_000 });
    const devices = { [own]: { driver: 'hwmon', chip: 'mine' }, shared: { driver: 'hwmon', chip: 'ours' } };
    return hwmon2mqtt([], { sysfs_root, devices, mqtt: { url, ...more } }, { cleanUp });
  }
  const first = start('one', 2);
  for (const id of ['one', 'shared']) await mqtt.until(`hwmon2mqtt/test/${id}/status`, 'online');
  const second = start('two', 3, { client_id });
  await Promise.all([first, second].map((bridge) => bridge.prints(/another bridge also publishes as host/)));
  for (const id of ['one', 'two']) await mqtt.next(`homeassistant/device/hwmon2mqtt_test/${id}/config`);

  expect(mqtt.all.filter(({ topic, payload }) => payload === '' && !topic.includes('/check-'))).toEqual([]);
  const components = mqtt.json('homeassistant/#').flatMap(({ components }) => Object.values(components));
  expect(components.filter(({ unique_id }) => !unique_id)).toEqual([]);
  for (const id of ['one', 'two']) await mqtt.until(`hwmon2mqtt/test/${id}/temperature/temp1`, '40');
});

test.concurrent('the heap does not grow with reloads', async ({ onTestFinished: cleanUp }) => {
  const { url } = await startMosquitto({ cleanUp });
  const mqtt = await watch(url, { cleanUp, filter: 'hwmon2mqtt/test/status' });
  const root = scratchFolder(cleanUp);
  const sensors = Object.fromEntries(Array.from({ length: 40 }, (_, at) => [`temp${at + 1}_input`, 40_000]));
  for (let number = 0; number < 5; number++) addFileChip(root, number, sensors);
  const file = join(root, 'config.json');
  let republish = 60;
  const write = () =>
    writeFileSync(file, JSON.stringify({ host: 'test', sysfs_root: root, state_dir: root, mqtt: { url }, republish }));
  write();
  const bridge = launch(process.execPath, [builtProgram, '--config', file], { env, cleanUp });
  await mqtt.until('hwmon2mqtt/test/status', 'online');
  async function heapAfter(reloads) {
    for (const last = republish + reloads; republish < last;) {
      republish++;
      write();
      const online = mqtt.next('hwmon2mqtt/test/status', 'online');
      bridge.child.kill('SIGHUP');
      await online;
    }
    return footprint(bridge);
  }
  const [early, late] = [await heapAfter(15), await heapAfter(40)];
  // One bridge that is kept would be 0.45 MiB here, so 18 MiB in all.
  expect(late.live - early.live).toBeLessThan(2);
  expect(late.descriptors).toBeLessThanOrEqual(early.descriptors + 2);
});

test.concurrent('eight bridges answer a birth message over seconds', async ({ onTestFinished: cleanUp }) => {
  const { url } = await startMosquitto({ cleanUp });
  const mqtt = await watch(url, { cleanUp });
  const statuses = Array.from({ length: 8 }, (_, at) => {
    hwmon2mqtt([], { host: `host${at}`, mqtt: { url } }, { cleanUp });
    return `hwmon2mqtt/host${at}/status`;
  });
  for (const status of statuses) await mqtt.until(status, 'online');
  const answers = Promise.all(statuses.map((status) => mqtt.next(status, 'online').then(() => performance.now())));
  await mqtt.publish('homeassistant/status', 'online');
  const times = await answers;
  expect(Math.max(...times) - Math.min(...times)).toBeGreaterThan(2000);
});

test.concurrent('either of two URLs with a comma between is used', async ({ onTestFinished: cleanUp }) => {
  const { url } = await startMosquitto({ cleanUp });
  const mqtt = await watch(url, { cleanUp });
  const dead = `mqtt://127.0.0.1:${await freePort()}`;
  hwmon2mqtt([], { host: 'a' }, { cleanUp, env: { HWMON2MQTT_MQTT_URL: `${dead}/,${url}/` } });
  hwmon2mqtt([], { host: 'b', mqtt: { url: `${url}/,${dead}/` } }, { cleanUp });
  await Promise.all(['a', 'b'].map((host) => mqtt.until(`hwmon2mqtt/${host}/status`, 'online')));
  const { status, stdout } = await hwmon2mqtt(['check'], { mqtt: { url: [url, dead] } }, { cleanUp }).exited;
  expect(stdout).toContain(`logged in to ${url}`);
  expect([status, stdout.match(/^FAIL.*/gm)]).toEqual([1, [expect.stringContaining(`cannot connect to ${dead}`)]]);
});

test.concurrent('check fails for two brokers that are no cluster', async ({ onTestFinished: cleanUp }) => {
  const url = [(await startMosquitto({ cleanUp })).url, (await startMosquitto({ cleanUp })).url];
  const { stdout } = await hwmon2mqtt(['check'], { mqtt: { url } }, { cleanUp }).exited;
  expect(stdout.match(/^FAIL.*/gm)).toEqual([expect.stringMatching(/lacks what is retained on .*one cluster/)]);
  for (const one of url) expect(await retainedOn(one, { cleanUp })).toEqual({});
});

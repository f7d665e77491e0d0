// WINDOW=5 shortens each measuring window to five seconds.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { startMosquitto, watch } from '../../support/brokers.js';
import { cleanUpAfterAll, freePort, hwmon2mqtt, launch, repository, scratchFolder } from '../../support/program.js';
import { stagedBridge } from '../../support/staged.js';
import { addFileChip } from '../../support/sysfs-files.js';
import { counter, cpuMicroseconds, median, movingSensors, report, residentMiB } from './measure.js';

const windowMs = 1000 * Number(process.env.WINDOW ?? 30);

/** The program and its Node, unpacked from the tarball that `npm run bench` has built. */
const shipped = (() => {
  const folder = scratchFolder(cleanUpAfterAll());
  const { version } = JSON.parse(readFileSync(join(repository, 'package.json'), 'utf8'));
  const tarball = `release/hwmon2mqtt_${version}_${process.arch === 'x64' ? 'amd64' : process.arch}.tar.gz`;
  execFileSync('tar', ['-xzf', join(repository, tarball), '-C', folder, '--strip-components=1']);
  return { node: join(folder, 'node/bin/node'), script: join(folder, 'dist/cli/main.js') };
})();

const bridgeOn = (url, sysfs_root, interval = 1) =>
  hwmon2mqtt([], { mqtt: { url }, sysfs_root, interval, republish: 0 }, shipped);

async function bridgeWithBroker(config) {
  const port = await freePort();
  const program = hwmon2mqtt([], { broker: { listen: port }, republish: 0, ...config }, shipped);
  await program.prints(/the embedded broker listens/);
  return { program, url: `mqtt://127.0.0.1:${port}` };
}

/** collectd reads only /sys, so it gets a mount namespace in which that holds our tree. */
function collectdOn(port, root, interval) {
  const folder = scratchFolder();
  const publish = `<Publish "a">\nHost "127.0.0.1"\nPort ${port}\nQoS 0\nRetain true\n</Publish>`;
  const lines = [
    'Hostname "bench"',
    `Interval ${interval}`,
    `BaseDir "${folder}"`,
    'LoadPlugin sensors',
    'LoadPlugin mqtt',
  ];
  writeFileSync(join(folder, 'conf'), `${lines.join('\n')}\n<Plugin mqtt>\n${publish}\n</Plugin>\n`);
  const script = `mount --bind ${root}/class /sys/class; mount --bind ${root}/devices /sys/devices
    exec /usr/sbin/collectd -f -C ${folder}/conf`;
  return launch('unshare', [process.getuid() === 0 ? '-m' : '-rm', 'sh', '-ec', script]);
}

async function bareNodeMiB() {
  const bare = launch(shipped.node, ['-e', 'console.log("up"); setInterval(() => {}, 1000)'], { env: {} });
  await bare.prints(/up/);
  return residentMiB(bare.child.pid);
}

/** CPU per reading of each contender: the median of three windows after a minute, all at the same time. */
async function race(contenders) {
  await sleep(2 * windowMs);
  const costs = contenders.map(() => []);
  for (let round = 0; round < 3; round++) {
    const sample = () => contenders.map(({ program, heard }) => [cpuMicroseconds(program.child.pid), heard.count]);
    const before = sample();
    await sleep(windowMs);
    sample().forEach(([cpu, count], at) => {
      const { program, perSecond } = contenders[at];
      const readings = count - before[at][1];
      expect(readings, program.stderr.slice(-500)).toBeGreaterThan((0.75 * perSecond * windowMs) / 1000);
      costs[at].push((cpu - before[at][0]) / readings);
    });
  }
  return costs.map(median);
}

const temperatures = 'hwmon2mqtt/+/+/temperature/+';

async function reportMemory(load, { program }, target) {
  const resident = residentMiB(program.child.pid);
  report(`memory, ${load}, against bare Node`, resident, await bareNodeMiB(), 'MiB', target);
}

test.each([
  [60, 5, 0.9, 1.6],
  [200, 1, 0.5, 1.7],
  [2000, 1, 0.25, 2.1],
])('%i sensors every %i s, beside collectd', async (sensors, interval, cpuTarget, memoryTarget) => {
  const { url, port } = await startMosquitto();
  const root = movingSensors(sensors);
  const perSecond = sensors / interval;
  const bridge = { program: bridgeOn(url, root, interval), heard: await counter(url, temperatures), perSecond };
  const collectd = { program: collectdOn(port, root, interval), heard: await counter(url, 'collectd/#'), perSecond };
  const [ours, theirs] = await race([bridge, collectd]);
  report(`CPU per reading, ${sensors} sensors, against collectd`, ours, theirs, 'µs', cpuTarget);
  await reportMemory(`${sensors} sensors`, bridge, memoryTarget);
});

test('60 sensors every 5 s, with the embedded broker', async () => {
  const { program, url } = await bridgeWithBroker({ sysfs_root: movingSensors(60), interval: 5 });
  await race([{ program, heard: await counter(url, temperatures), perSecond: 12 }]);
  await reportMemory('60 sensors and the embedded broker', { program }, 2.1);
});

test('from a critical reading to full duty, while the embedded broker is flooded', async () => {
  const intervalMs = 1000;
  const sysfs_root = scratchFolder(onTestFinished, '/dev/shm');
  const files = { temp1_input: 40_000, temp2_input: 40_000, temp2_crit: 90_000, pwm1: 200, pwm1_enable: 2 };
  const chip = addFileChip(sysfs_root, 0, { ...files, fan1_input: 900 });
  const pwm = () => parseInt(readFileSync(join(chip, 'pwm1'), 'utf8'));
  const warm = (degrees) => writeFileSync(join(chip, 'temp2_input'), `${degrees * 1000}\n`, { flag: 'r+' });
  const devices = { chip: { driver: 'hwmon', chip: 'chip', allow: ['pwm1*'] } };
  const { url } = await bridgeWithBroker({ sysfs_root, interval: `${intervalMs}ms`, devices });
  const mqtt = await watch(url, { filter: 'hwmon2mqtt/test/chip/#' });
  await mqtt.until('hwmon2mqtt/test/chip/status', 'online');
  expect((await mqtt.set('hwmon2mqtt/test/chip', 'pwm1_enable', 'manual')).ok).toBe(true);
  expect((await mqtt.set('hwmon2mqtt/test/chip', 'pwm1', 50)).ok).toBe(true);

  const flood = `const client = require('mqtt').connect('${url}');
    let heard = 0;
    const send = () => { for (let at = 0; at < 500; at++) client.publish('flood/' + at, 'x'.repeat(100)); };
    client.on('message', () => { if (++heard % 500 === 0) send(); if (heard % 50000 === 0) console.log('flooding'); });
    client.subscribe('flood/#', () => { send(); send(); });`;
  await launch(process.execPath, ['-e', flood], { cwd: repository }).prints(/flooding/);

  // The worst moment to turn hot is just after a poll, so that is when the reading changes.
  const delays = [];
  for (let round = 0; round <= 15; round++) {
    while (pwm() !== 128) await sleep(1);
    const started = performance.now();
    warm(95);
    while (pwm() !== 255) await sleep(1);
    delays.push(performance.now() - started);
    warm(40);
  }
  report(
    'from heat to full duty, the longest of 15, against one poll',
    Math.max(...delays.slice(1)),
    intervalMs,
    'ms',
    1.1,
  );
});

test('20,000 sensors, beside 2,000', async () => {
  const bridges = [];
  for (const perSecond of [20_000, 2000]) {
    const { url } = await startMosquitto({ settings: 'allow_anonymous true\nmax_queued_messages 100000' });
    bridges.push({
      program: bridgeOn(url, movingSensors(perSecond)),
      heard: await counter(url, temperatures),
      perSecond,
    });
  }
  report('CPU per reading, 20,000 sensors, against 2,000', ...(await race(bridges)), 'µs', 1);
  await reportMemory('20,000 sensors', bridges[0]);
});

test('start to first value', async () => {
  const { url } = await startMosquitto();
  const root = movingSensors(200);
  const mqtt = await watch(url, { filter: temperatures });
  const [ours, bare] = [[], []];
  for (let round = 0; round < 9; round++) {
    let started = performance.now();
    await launch(shipped.node, ['-e', ''], { env: {} }).exited;
    bare.push(performance.now() - started);
    started = performance.now();
    const bridge = bridgeOn(url, root);
    expect(Number(await mqtt.next('#', (payload) => payload !== 'None'))).toBeGreaterThan(20);
    ours.push(performance.now() - started);
    await bridge.kill();
  }
  report('start to first value, against bare Node', median(ours), median(bare), 'ms', 7);
});

test('a command, from publish to result', async () => {
  const { url } = await startMosquitto();
  const mqtt = await watch(url, {
    filter: ['hwmon2mqtt/test/psu/result', 'hwmon2mqtt/test/psu/status', 'echo/result'],
  });
  mqtt.client.stream.setNoDelay(true);
  stagedBridge({ mqtt: { url }, interval: '1h' });
  const echo = `const client = require('mqtt').connect('${url}');
    client.on('connect', () => client.stream.setNoDelay(true) && client.subscribe('echo/set/+', () => console.log('up')));
    client.on('message', () => client.publish('echo/result', '{"ok":true}'));`;
  await launch(process.execPath, ['-e', echo], { cwd: repository }).prints(/up/);
  await mqtt.until('hwmon2mqtt/test/psu/status', 'online');
  const times = { echo: [], 'hwmon2mqtt/test/psu': [] };
  for (let round = 0; round < 200; round++) {
    for (const [device, taken] of Object.entries(times)) {
      // Both are idle, and the bridge stays under its ten writes a second.
      await sleep(60);
      const started = performance.now();
      expect((await mqtt.set(device, 'rail_mode', round % 2 ? 'dual' : 'single')).ok).toBe(true);
      taken.push(performance.now() - started);
    }
  }
  report(
    'a command, against a bare MQTT round trip',
    median(times['hwmon2mqtt/test/psu']),
    median(times.echo),
    'ms',
    2,
  );
});

test('100 demo bridges on one broker, and its restart', { timeout: 900_000 }, async () => {
  const mosquitto = await startMosquitto();
  const mqtt = await watch(mosquitto.url, {
    filter: ['hwmon2mqtt/+/status', 'hwmon2mqtt/+/+/status', 'homeassistant/#'],
  });
  const bridges = [];
  for (let number = 0; number < 100; number++) {
    bridges.push(hwmon2mqtt(['--demo'], { host: `host${number}`, mqtt: { url: mosquitto.url } }));
    await mqtt.until(`hwmon2mqtt/host${number}-demo/status`, 'online');
  }
  const perBridge = [...mqtt.latest.keys()].filter((topic) => topic.startsWith('hwmon2mqtt/host0-demo/')).length;
  const online = () => [...mqtt.latest.values()].filter((payload) => payload === 'online').length;
  while (online() < 100 * perBridge) await mqtt.next('#');
  const ids = [...mqtt.latest].flatMap(([topic, payload]) =>
    topic.endsWith('/config') ? Object.values(JSON.parse(payload).components).map(({ unique_id }) => unique_id) : [],
  );
  expect(new Set(ids).size).toBe(ids.length);

  await mosquitto.stop();
  mqtt.latest.clear();
  const started = performance.now();
  await mosquitto.start();
  while (online() < 100 * perBridge) await mqtt.next('#');
  expect(bridges.filter(({ status }) => status !== undefined)).toEqual([]);
  const seconds = ((performance.now() - started) / 1000).toFixed(1);
  process.stdout.write(
    `RESULT 100 bridges, ${ids.length} unique ids: all back ${seconds} s after the broker's restart\n`,
  );
  await Promise.all(bridges.map((bridge) => bridge.kill()));
});

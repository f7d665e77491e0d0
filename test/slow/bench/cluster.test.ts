import { mkdirSync } from 'node:fs';
import { loadavg } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { launch, scratchFolder } from '../../support/program.js';
import { startNatsCluster, watchNode } from '../support/nats.js';
import { say } from './footprint.js';
import { median } from './measure.js';

const hosts = Array.from({ length: Number(process.env.HOSTS ?? 1000) }, (_, at) => `host${at}`);
const processes = 4;
const startedTogether = 50;
const value = 'cpu/temperature/package_id_0';
const seconds = (ms) => `${(ms / 1000).toFixed(1)} s`;

/** The milliseconds from now until each of `some` hosts has published `payloadOf(host)` on its `subtopic`. */
function timesUntil(mqtt, some, subtopic, payloadOf = () => 'online') {
  const started = performance.now();
  const awaited = new Map(some.map((host) => [`hwmon2mqtt/${host}/${subtopic}`, payloadOf(host)]));
  const times = [];
  return new Promise((resolve) => {
    mqtt.listeners.add(function listener({ topic, payload }) {
      if (awaited.get(topic) !== payload || !awaited.delete(topic)) return;
      times.push(performance.now() - started);
      if (awaited.size === 0 && mqtt.listeners.delete(listener)) resolve(times);
    });
  });
}

/** Returns a function that describes the traffic since this call. */
function measureTraffic(mqtt) {
  const tenths = [];
  const started = performance.now();
  const count = ({ topic, payload }) => {
    const tenth = (tenths[Math.floor((performance.now() - started) / 100)] ??= { messages: 0, bytes: 0 });
    tenth.messages++;
    tenth.bytes += Buffer.byteLength(topic + payload);
  };
  mqtt.listeners.add(count);
  return () => {
    mqtt.listeners.delete(count);
    const sum = (key, from, to) => tenths.slice(from, to).reduce((total, tenth) => total + tenth[key], 0);
    const peak = (key) => Math.max(...Array.from(tenths, (_, at) => sum(key, at, at + 10)));
    const both = (of) => `${of('messages')} messages and ${(of('bytes') / 1e6).toFixed(2)} MB`;
    return `${both(sum)}, at most ${both(peak)} in a second; load average ${loadavg()[0].toFixed(1)}`;
  };
}

test(`${hosts.length} hosts on three NATS nodes outlive a killed node and a birth message`, async () => {
  const [killed, watched, other] = await startNatsCluster();
  const mqtt = await watchNode(watched.url, { filter: ['hwmon2mqtt/#', 'homeassistant/#'] });
  const folder = scratchFolder();
  const stdio = ['ignore', 'pipe', 'pipe', 'ipc'];
  const fleets = Array.from({ length: processes }, () =>
    launch(process.execPath, [join(import.meta.dirname, 'fleet.js')], { stdio }),
  );
  const numberOf = (host) => Number(host.slice('host'.length));
  const tell = (host, message) => fleets[numberOf(host) % processes].child.send(message);
  const logs = () => fleets.flatMap(({ stderr }) => stderr.split('\n').slice(0, -1)).map((line) => JSON.parse(line));
  const settings = {
    mqtt: { url: [killed.url, watched.url, other.url] },
    discover: ['hwmon'],
    devices: { cpu: { driver: 'hwmon', chip: 'coretemp' } },
    alerts: { hot: { match: value, above: 60 } },
  };
  for (let at = 0; at < hosts.length; at += startedTogether) {
    const group = hosts.slice(at, at + startedTogether);
    const online = timesUntil(mqtt, group, 'status');
    for (const host of group) {
      mkdirSync(join(folder, host));
      tell(host, { config: { ...settings, host, state_dir: join(folder, host) } });
    }
    await online;
  }
  // The trial starts from a fleet at rest, whose connections count as stable.
  await sleep(12_000);
  const nodeOf = new Map(logs().flatMap(({ host, msg }) => (msg.startsWith('connected to') ? [[host, msg]] : [])));
  const hostsOn = ({ url }) => hosts.filter((host) => nodeOf.get(host).includes(url));
  say(`hosts on each node: ${[killed, watched, other].map((node) => hostsOn(node).length).join(', ')}`);

  /** Gives each CPU a temperature of its own, and waits for that value and for the alert's event. */
  async function setTemperatures(degrees, event_type) {
    const millidegreesOf = (host) => degrees * 1000 + (numberOf(host) % 10) * 500;
    const values = timesUntil(mqtt, hosts, value, (host) => String(millidegreesOf(host) / 1000));
    const awaited = new Set(hosts.map((host) => `hwmon2mqtt/${host}/alerts`));
    const events = new Promise((resolve) =>
      mqtt.listeners.add(({ topic, payload }) => {
        if (awaited.has(topic) && JSON.parse(payload).event_type === event_type) awaited.delete(topic);
        if (awaited.size === 0) resolve();
      }),
    );
    for (const host of hosts) tell(host, { host, millidegrees: millidegreesOf(host) });
    await Promise.all([values, events]);
    return Object.fromEntries(hosts.map((host) => [host, String(millidegreesOf(host) / 1000)]));
  }

  /** The hosts for which a new subscriber on the other survivor is sent another value than the expected one. */
  async function wronglyRetained(expected) {
    const reader = await watchNode(other.url, { filter: `hwmon2mqtt/+/${value}` });
    const retained = [];
    for (const host of hosts) retained.push(await reader.until(`hwmon2mqtt/${host}/${value}`));
    await reader.client.endAsync();
    return hosts.filter((host, at) => retained[at] !== expected[host]);
  }

  let traffic = measureTraffic(mqtt);
  const returns = timesUntil(mqtt, hostsOn(killed), 'status');
  const killedAt = performance.now();
  await killed.kill('SIGKILL');
  const [back, hot] = await Promise.all([returns, setTemperatures(70, 'raised')]);
  const allRight = performance.now() - killedAt;
  const spread = [back[0], median(back), back.at(-1)].map(seconds).join(', ');
  say(`a killed node: its ${back.length} hosts were back after ${spread} (first, median, last)`);
  say(`a killed node: every value and alert event had arrived after ${seconds(allRight)}; ${traffic()}`);
  say(`a killed node: the cluster then retained an older value for ${(await wronglyRetained(hot)).length} hosts`);

  traffic = measureTraffic(mqtt);
  const answers = timesUntil(mqtt, hosts, 'status');
  await mqtt.publish('homeassistant/status', 'online', { qos: 0 });
  const answered = await answers;
  say(`a birth message: answered from ${seconds(answered[0])} to ${seconds(answered.at(-1))}; ${traffic()}`);

  say(`a birth message: the cluster then retained an older value for ${(await wronglyRetained(hot)).length} hosts`);

  await setTemperatures(40, 'cleared');
  const events = mqtt.all.filter(({ topic }) => topic.endsWith('/alerts')).length;
  say(`${events} alert events arrived for ${2 * hosts.length} changes`);
  const complaints = logs().filter(({ level, msg }) => level !== 'info' && !/^(lost|cannot connect|alert) /.test(msg));
  say(`connections lost: ${logs().filter(({ msg }) => msg.startsWith('lost ')).length}`);
  expect(complaints).toEqual([]);
  expect(hosts.filter((host) => mqtt.latest.get(`hwmon2mqtt/${host}/status`) !== 'online')).toEqual([]);
  expect(back[0]).toBeLessThan(15_000);
  expect(allRight).toBeLessThan(60_000);
});

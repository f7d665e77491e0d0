import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startEmbedded, withFaults } from '../../outputs/mqtt/embedded/support.js';
import { watch } from '../../support/brokers.js';
import { scratchFolder } from '../../support/program.js';
import { addFileChip } from '../../support/sysfs-files.js';
import { asText, WireClient } from '../../support/wire-client.js';

const MiB = 2 ** 20;
const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));
const login = { username: 'me', password: 'hunter2' };

/** Starts a bridge, and afterwards checks that neither it nor its broker has failed. */
async function start(config) {
  const bridge = await startEmbedded(config);
  const mqtt = await watch(bridge.url, { filter: 'hwmon2mqtt/test/status', ...config?.broker });
  await mqtt.until('hwmon2mqtt/test/status', 'online');
  await mqtt.client.endAsync();
  onTestFinished(() => expect([bridge.status, bridge.stderr.match(/.*"error".*/g)]).toEqual([undefined, null]));
  const atStart = bridge.peakMiB();
  return Object.assign(bridge, { growthMiB: () => bridge.peakMiB() - atStart });
}

/** A bridge with a curve. `followsCurve` changes the temperature, and fails if the fan takes over 3 s to follow. */
function withCurve() {
  const sysfs_root = scratchFolder();
  const files = { temp1_input: 40_000, temp1_crit: 99_000, pwm1: 200, pwm1_enable: 2, fan1_input: 900 };
  const chip = addFileChip(sysfs_root, 0, files);
  const curves = {
    'chip/temperature/temp1': [
      [40, 40],
      [80, 100],
    ],
  };
  let degrees = 40;
  const pwm = () => parseInt(readFileSync(join(chip, 'pwm1'), 'utf8'));
  const reaches = (timeout) => {
    const wanted = 2.55 * (40 + 1.5 * (degrees - 40));
    return vi.waitFor(() => expect(Math.abs(pwm() - wanted)).toBeLessThan(3), { timeout, interval: 20 });
  };
  return {
    config: {
      sysfs_root,
      interval: '200ms',
      devices: { chip: { driver: 'hwmon', chip: 'chip', fans: { pwm1: { curves } } } },
    },
    isHeld: () => reaches(30_000),
    followsCurve() {
      writeFileSync(join(chip, 'temp1_input'), `${(degrees += 10) * 1000}\n`, { flag: 'r+' });
      return reaches(3000);
    },
  };
}

/** Sends a packet of 200 MiB, but for its last byte, for as long as the broker takes it. */
async function sendHuge(client, type) {
  client.socket.write(Buffer.of(type, 0x80, 0x80, 0x80, 100));
  for (let sent = 0; sent < 200 && !client.socket.destroyed; sent++)
    await new Promise((resolve) => client.socket.write(Buffer.alloc(MiB - 1), resolve));
  await client.closed;
}

test('four unfinished CONNECTs of 200 MiB, with no login, are refused by their headers', async () => {
  const bridge = await start({ broker: { listen: 0, ...login } });
  await Promise.all(times(4, () => sendHuge(new WireClient(bridge.port), 0x10)));
  await bridge.prints(/closes a connection from 127.0.0.1, since it sent a packet of more than 16 KiB/);
  expect(bridge.growthMiB()).toBeLessThan(10);
});

test('a command of 200 MiB is refused by its header, and a message of nearly 4 MiB passes whole', async () => {
  const bridge = await start();
  await sendHuge(await bridge.login(), 0x30);
  expect(bridge.growthMiB()).toBeLessThan(10);
  const client = await bridge.login();
  await client.subscribe('large');
  const payload = Buffer.alloc(4 * MiB - 20, 'seventeen letters');
  client.publish('large', payload);
  expect((await client.take('publish')).payload.equals(payload)).toBe(true);
});

test('unfinished messages cannot hold more than 32 MiB together', async () => {
  const bridge = await start();
  const clients = await Promise.all(times(40, () => bridge.login()));
  for (const { socket } of clients) socket.write(Buffer.of(0x30, 0x80, 0xff, 0xff, 1));
  await vi.waitFor(() => expect(clients.filter(({ socket }) => !socket.destroyed)).toHaveLength(8), 8000);
});

test('an absent session keeps the last 1,000 of 100,000 messages', async () => {
  const bridge = await start();
  const session = { clientId: 'absent', clean: false };
  const absent = await bridge.login(session);
  await absent.subscribe('feed', 1);
  await absent.leave();
  const sender = await bridge.login();
  for (let sent = 0; sent < 100_000; sent += 1000) {
    const message = (at) => sender.packet('publish', { topic: 'feed', qos: 1, payload: `${sent + at}`.padEnd(500) });
    sender.send(...times(1000, message));
    await sender.settle();
  }
  expect(bridge.growthMiB()).toBeLessThan(50);
  const messages = await (await bridge.login(session)).settle();
  expect(messages.map(({ payload }) => Number(payload))).toEqual(times(1000, (at) => 99_000 + at));
  expect(bridge.stderr.match(/drops the oldest messages that wait for the absent client/g)).toHaveLength(1);
});

test('queues hold 16 MiB together, at the cost of the longest, and the 256 latest absent sessions are kept', async () => {
  const bridge = await start();
  const session = (clientId) => bridge.login({ clientId, clean: false });
  for (const name of times(257, (at) => `s${at}`)) {
    const client = await session(name);
    await client.subscribe(name, 1);
    await client.leave();
  }
  const sender = await bridge.login();
  sender.publish('s1', 'small', { qos: 1 });
  for (let sent = 0; sent < 20; sent++) sender.publish('s2', Buffer.alloc(MiB), { qos: 1 });
  await sender.settle();
  expect(asText(await (await session('s1')).settle())).toEqual(['s1 small']);
  expect(await (await session('s2')).settle()).toHaveLength(15);
  expect((await session('s0')).connack.sessionPresent).toBe(false);
});

test('1,000 single SUBSCRIBEs over 3,000 retained topics are served, and a curve does not wait for them', async () => {
  const fan = withCurve();
  const bridge = await start(fan.config);
  await fan.isHeld();
  const client = await bridge.login();
  client.send(...times(3000, (at) => ({ cmd: 'publish', topic: `house/${at}/state`, payload: 'on', retain: true })));
  await client.settle();
  for (const filter of [(at) => `house/${at}/state`, (at) => `+/${at}/#`]) {
    client.send(...times(1000, (at) => client.packet('subscribe', { subscriptions: [{ topic: filter(at), qos: 0 }] })));
    await fan.followsCurve();
    expect(asText(await client.settle())).toEqual(times(1000, (at) => `house/${at}/state on`));
  }
});

test('a subscriber that does not read loses its own QoS 0 messages, and delays nobody', async () => {
  const bridge = await start();
  const [slow, fast, sender] = await Promise.all(times(3, (at) => bridge.login({ clientId: `c${at}` })));
  for (const client of [slow, fast]) await client.subscribe('feed/#', 1);
  slow.socket.pause();
  // The slow one reads nothing until the other has everything, so any wait for it would never end.
  for (let sent = 0; sent < 400; sent++) {
    sender.publish('feed/data', Buffer.alloc(100_000));
    await fast.take('publish');
  }
  sender.publish('feed/alert', 'kept', { qos: 1 });
  await fast.take('publish');
  slow.socket.resume();
  const messages = await slow.settle();
  expect(messages.length).toBeLessThan(200);
  expect(asText(messages.slice(-1))).toEqual(['feed/alert kept']);
  expect(bridge.stderr.match(/drops QoS 0 messages for client \W+c0\W+ which reads too slowly/g)).toHaveLength(1);
});

test('a subscriber that does not read its QoS 1 messages is disconnected at 32 MiB', async () => {
  const bridge = await start();
  const [slow, sender] = [await bridge.login(), await bridge.login()];
  await slow.subscribe('feed', 1);
  slow.socket.pause();
  for (let sent = 0; sent < 120; sent++) sender.publish('feed', Buffer.alloc(MiB / 2), { qos: 1 });
  await sender.settle();
  await bridge.prints(/since it holds the most of the 32 MiB/);
  slow.socket.resume();
  await slow.closed;
});

test('retained messages stop at 16 MiB, all reach a subscriber that starts late, and all are saved', async () => {
  const state_dir = scratchFolder();
  const bridge = await startEmbedded({ state_dir });
  await (await watch(bridge.url, { filter: 'hwmon2mqtt/#' })).until('hwmon2mqtt/test/status', 'online');
  const [sender, reader] = [await bridge.login(), await bridge.login()];
  for (let at = 0; at < 20; at++) sender.publish(`image/${at}`, Buffer.alloc(MiB), { retain: true });
  await sender.settle();
  await bridge.prints(/does not retain \W+image\/15/);
  await reader.subscribe('image/#');
  reader.socket.pause();
  for (let pings = 0; pings < 50; pings++) await sender.settle();
  reader.socket.resume();
  expect(await reader.settle()).toHaveLength(15);
  await bridge.kill();
  expect(JSON.parse(readFileSync(join(state_dir, 'retained.json'), 'utf8')).data).toHaveLength(15);
});

test('retained messages stop at 50,000 and subscriptions at 20,000, until some are given up', async () => {
  const bridge = await start();
  const client = await bridge.login();
  client.send(...times(50_000, (at) => ({ cmd: 'publish', topic: `many/${at}`, payload: '1', retain: true })));
  await bridge.prints(/does not retain \W+many\/499\d\d/);
  for (let batch = 0; batch < 20; batch++)
    client.send(
      client.packet('subscribe', { subscriptions: times(1000, (at) => ({ topic: `${batch}/${at}`, qos: 0 })) }),
    );
  await client.settle();
  const other = await bridge.login();
  expect(await other.subscribe('more')).toBe(128);
  await client.leave();
  expect(await other.subscribe('more')).toBe(0);
});

test('connections that do not log in make room for one that does, and 512 is the limit', async () => {
  const bridge = await start({ broker: { listen: 0, ...login } });
  const idle = [];
  for (let count = 0; count < 600; count++)
    await once(idle[idle.push(new WireClient(bridge.port)) - 1].socket, 'connect');
  // The bridge itself is the 512th.
  for (let count = 0; count < 511; count++) expect((await bridge.login(login)).connack.returnCode).toBe(0);
  await Promise.all(idle.map(({ closed }) => closed));
  await expect(bridge.login(login)).rejects.toThrow(/closed/);
});

test.each([
  ['heap', /memory limit/],
  ['hang', /no answer for 15 s/],
])('a broker that fails (%s) does not delay a curve, and is started again', async (fault, cause) => {
  const fan = withCurve();
  const bridge = await startEmbedded(fan.config, withFaults);
  await fan.isHeld();
  (await bridge.login()).publish(`fault:${fault}`, '');
  await fan.followsCurve();
  await bridge.prints(/the embedded broker runs again/);
  expect(bridge.stderr).toMatch(cause);
  await (await watch(bridge.url)).until('hwmon2mqtt/test/status', 'online');
});

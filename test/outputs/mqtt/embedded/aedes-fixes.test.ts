import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { startAedes, watch } from '../../../support/brokers.js';
import { liveMemory } from '../../../support/live-memory.js';
import { cleanUpAfterAll } from '../../../support/program.js';
import { stagedBridge } from '../../../support/staged.js';
import { asText, WireClient } from '../../../support/wire-client.js';
import { startEmbedded } from './support.js';

const cleanUp = cleanUpAfterAll();
let broker;
beforeAll(async () => void (broker = await startEmbedded({}, { cleanUp })), 30_000);

const v5 = { protocolVersion: 5 };

/** Publishes as another client, and waits until the broker has passed it on. */
async function publish(topic, payload, more) {
  const sender = await broker.login(v5);
  sender.publish(topic, payload, more);
  await sender.settle();
}

test("a subscriber to results gets each setting's new value first", async () => {
  const [, address] = await stagedBridge({}).prints(/embedded broker listens on (127.0.0.1:\d+)/);
  for (const protocolVersion of [4, 5]) {
    const mqtt = await watch(`mqtt://${address}`, { protocolVersion });
    await mqtt.until('hwmon2mqtt/test/psu/status', 'online');
    for (const mode of ['dual', 'single', 'dual', 'single']) {
      expect((await mqtt.set('hwmon2mqtt/test/psu', 'rail_mode', mode)).ok).toBe(true);
      expect(mqtt.latest.get('hwmon2mqtt/test/psu/setting/rail_mode')).toBe(mode);
    }
  }
});

test('any mix of retained and plain messages arrives whole and in order', async () => {
  const client = await broker.login();
  await client.subscribe('mix/#');
  const sent = Array.from({ length: 600 }, (_, at) => String(at));
  client.send(...sent.map((payload, at) => ({ cmd: 'publish', topic: `mix/${at}`, payload, retain: at % 3 === 0 })));
  expect((await client.settle()).map(({ payload }) => String(payload))).toEqual(sent);
});

test('each of two overlapping MQTT 5 subscriptions gets the message under its own identifier and QoS', async () => {
  const client = await broker.login(v5);
  await client.subscribe('both/+', 1, { properties: { subscriptionIdentifier: 1 } });
  await client.subscribe('both/#', 2, { properties: { subscriptionIdentifier: 2 } });
  await publish('both/b', '1', { qos: 2 });
  const copies = (await client.settle()).map(({ properties, qos }) => `${properties.subscriptionIdentifier} at ${qos}`);
  expect(copies.sort()).toEqual(['1 at 1', '2 at 2']);
});

test('a value that changes during the replay is not followed by the old one', async () => {
  const [sender, reader] = [await broker.login(), await broker.login()];
  const topics = Array.from({ length: 500 }, (_, at) => `value/${at}`);
  const setAll = (payload) => sender.send(...topics.map((topic) => ({ cmd: 'publish', topic, payload, retain: true })));
  setAll('old'.repeat(1000));
  await sender.settle();
  await reader.subscribe('value/#');
  topics.reverse();
  setAll('new');
  await sender.settle();
  const latest = new Map((await reader.settle()).map(({ topic, payload }) => [topic, String(payload)]));
  expect(topics.filter((topic) => latest.get(topic) !== 'new')).toEqual([]);
});

test.each(['constructor', '__proto__', 'toString'])('a client id or filter may be %s', async (name) => {
  for (const clean of [true, false]) {
    const client = await broker.login({ clientId: name, clean });
    expect(await client.subscribe(name, 1)).toBe(1);
    await publish(name, 'heard');
    expect(asText(await client.settle())).toEqual([`${name} heard`]);
    await client.leave();
  }
});

test('a packet that makes aedes throw ends only its own connection', async () => {
  const [client, other] = [await broker.login(v5), await broker.login()];
  client.send(client.packet('subscribe', { subscriptions: ['a', '__proto__'].map((topic) => ({ topic, qos: 0 })) }));
  await client.closed;
  expect(await other.subscribe('a')).toBe(0);
});

test.each([0, 1])('a will with a delay of %i s is published without that property', async (willDelayInterval) => {
  const [topic, properties] = [`will/${willDelayInterval}`, { contentType: 'text/plain' }];
  const [early, late] = [await broker.login(v5), await broker.login(v5)];
  await early.subscribe(topic);
  const will = { topic, payload: 'gone', retain: true, properties: { willDelayInterval, ...properties } };
  (await broker.login({ ...v5, will, properties: { sessionExpiryInterval: 60 } })).socket.destroy();
  expect((await early.take('publish')).properties).toEqual(properties);
  await late.subscribe(topic);
  expect((await late.take('publish')).properties).toEqual(properties);
});

test('what would make a subscriber disconnect is not passed on', async () => {
  const reader = await broker.login(v5);
  await reader.subscribe('bad/#');
  await expect(broker.login({ will: { topic: 'bad/#', payload: 'gone' } })).rejects.toThrow(/closed/);
  await publish('bad/\0', 'null');
  await publish(`bad/${'x'.repeat(1024)}`, 'long');
  await publish('bad/twice', 'kept', { properties: { contentType: ['a', 'b'], subscriptionIdentifier: 7 } });
  const messages = await reader.settle();
  expect([asText(messages), messages[0].properties]).toEqual([['bad/twice kept'], undefined]);
});

test.each([0, 1, 2])('a wildcard at QoS %i gets live, retained and queued messages at no more', async (qos) => {
  const login = { clientId: `qos${qos}`, clean: false };
  const publishAll = async (more) => {
    for (const sent of [0, 1, 2]) await publish(`qos${qos}/${sent}`, 'x', { qos: sent, ...more });
  };
  const levels = async (client) => (await client.settle()).map((message) => message.qos);
  const expected = [0, Math.min(1, qos), qos];
  await publishAll({ retain: true });
  const client = await broker.login();
  await client.subscribe(`qos${qos}/+`, qos);
  expect(await levels(client)).toEqual(expected);
  await publishAll();
  expect(await levels(client)).toEqual(expected);

  const absent = await broker.login({ ...login, ...v5, properties: { sessionExpiryInterval: 60 } });
  absent.send(absent.packet('subscribe', { subscriptions: [{ topic: `qos${qos}/#`, qos, rh: 2 }] }));
  await absent.take('suback');
  await absent.leave();
  await publishAll();
  expect(await levels(await broker.login(login))).toEqual(expected.filter(Boolean));
});

test('a returning client gets what it has not acknowledged, once and in order', async () => {
  const login = { clientId: 'returning', clean: false };
  const first = await broker.login(login);
  await first.subscribe('owed/#', 2);
  await first.subscribe('owed/+', 2);
  for (const [name, qos] of Object.entries({ done: 1, unanswered: 1, half: 2 })) await publish('owed/a', name, { qos });
  const [done, unanswered, half] = await first.settle();
  first.send({ cmd: 'puback', messageId: done.messageId }, { cmd: 'pubrec', messageId: half.messageId });
  await first.take('pubrel');
  await first.leave();
  await publish('owed/a', 'missed', { qos: 1 });

  const second = await broker.login(login);
  expect(second.connack.sessionPresent).toBe(true);
  expect((await second.take('pubrel')).messageId).toBe(half.messageId);
  await publish('owed/a', 'live', { qos: 1 });
  const messages = await second.settle();
  expect(asText(messages)).toEqual(['owed/a unanswered', 'owed/a missed', 'owed/a live']);
  expect(messages[0]).toMatchObject({ messageId: unanswered.messageId, dup: true });
  expect(new Set([half, ...messages].map(({ messageId }) => messageId)).size).toBe(4);
  expect(await (await broker.login({ ...login, clean: true })).settle()).toEqual([]);
});

test('a repeated QoS 2 message is passed on once, but its packet id is free in a new session', async () => {
  const reader = await broker.login();
  await reader.subscribe('once');
  for (const payload of ['first', 'second']) {
    const sender = await broker.login({ clientId: 'once' });
    for (const dup of [false, true]) {
      sender.publish('once', payload, { qos: 2, messageId: 1, dup });
      await sender.take('pubrec');
    }
    await sender.leave();
  }
  expect(asText(await reader.settle())).toEqual(['once first', 'once second']);
});

test('a client may send everything at once and close, and its DISCONNECT still cancels its will', async () => {
  const reader = await broker.login();
  await reader.subscribe('hasty/#');
  const hasty = new WireClient(broker.port);
  const messages = Array.from({ length: 200 }, (_, at) => ({ cmd: 'publish', topic: 'hasty/a', payload: `${at}` }));
  const will = { topic: 'hasty/will', payload: 'gone' };
  hasty.send({ cmd: 'connect', clientId: 'hasty', will }, ...messages, { cmd: 'disconnect' });
  hasty.socket.end();
  await hasty.closed;
  for (const { payload } of messages) expect(String((await reader.take('publish')).payload)).toBe(payload);
  expect(await reader.settle()).toEqual([]);
});

// The last two need an exact moment inside the broker, so it runs in this process.

test('a client that reconnects while its old connection closes keeps its new session', async () => {
  const aedes = await startAedes({
    authenticate(_client, _name, _secret, done) {
      aedes.broker.clients.twice?.close();
      done(null, true);
    },
  });
  const login = () => WireClient.login(aedes.port, { clientId: 'twice', ...v5 });
  await (await login()).subscribe('a');
  await (await login()).settle();
  expect(Object.keys(aedes.broker.clients)).toEqual(['twice']);
});

test('a step of the clock does not publish the will of a connected client', async () => {
  const { port } = await startAedes({ heartbeatInterval: 5 });
  const client = await WireClient.login(port, { will: { topic: 'will', payload: 'gone' } });
  await client.subscribe('will');
  await client.subscribe('$SYS/+/heartbeat');
  let now = Date.now();
  const clock = vi.spyOn(Date, 'now').mockImplementation(() => (now += 1000));
  onTestFinished(() => clock.mockRestore());
  for (let beats = 0; beats < 12; beats++) expect((await client.take('publish')).topic).toMatch(/heartbeat$/);
});

test('messages of a thousand different lengths leave little memory behind', async () => {
  const client = await WireClient.login((await startAedes()).port);
  await client.subscribe('lengths');
  const before = liveMemory().arrayBuffers;
  for (let length = 2000; length < 3000; length++) {
    client.publish('lengths', 'x'.repeat(length));
    await client.take('publish');
  }
  expect(liveMemory().arrayBuffers - before).toBeLessThan(1e6);
});

import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { retainedOn, watch } from '../../../support/brokers.js';
import { freePort, scratchFolder } from '../../../support/program.js';
import { asText } from '../../../support/wire-client.js';
import { startEmbedded, withFaults } from './support.js';

const discovery = Object.fromEntries(
  Array.from({ length: 20 }, (_, at) => [`homeassistant/sensor/0x${at}/config`, `{"name":"Küche ${at}"}`]),
);
const filter = ['homeassistant/sensor/#', 'end-of-replay'];

async function announce(client) {
  for (const [topic, payload] of Object.entries(discovery)) client.publish(topic, payload, { retain: true });
  await client.settle();
}

const savedTopics = (folder) =>
  JSON.parse(readFileSync(join(folder, 'retained.json'), 'utf8')).data.map(({ topic }) => topic);

test("other programs' retained messages survive a restart, and the bridge's readings and commands do not", async () => {
  const state_dir = scratchFolder();
  const before = await startEmbedded({ state_dir });
  await (await watch(before.url)).until('hwmon2mqtt/test/status', 'online');
  const will = { topic: 'other/state', payload: 'offline', retain: true };
  const client = await before.login({ protocolVersion: 5, will });
  const properties = { correlationData: Buffer.of(0, 255), userProperties: { a: ['1', '2'] } };
  client.publish('other/image', Buffer.of(0xff, 0, 0xd8), { retain: true, qos: 1, properties });
  client.publish('other/state', 'online', { retain: true });
  client.publish('other/removed', 'soon', { retain: true });
  client.publish('other/removed', '', { retain: true });
  client.publish('hwmon2mqtt/test/psu/set/fan_duty', '30', { retain: true });
  await announce(client);
  expect((await before.kill()).status).toBe(0);
  expect(savedTopics(state_dir).sort()).toEqual([...Object.keys(discovery), 'other/image', 'other/state'].sort());

  const after = await startEmbedded({ state_dir });
  expect(await retainedOn(after.url, { filter })).toEqual(discovery);
  const reader = await after.login({ protocolVersion: 5 });
  await reader.subscribe('other/#', 1);
  expect(await reader.settle()).toMatchObject([
    { topic: 'other/image', payload: Buffer.of(0xff, 0, 0xd8), qos: 1, retain: true, properties },
    { topic: 'other/state', payload: Buffer.from('offline') },
  ]);
});

test("they survive a reload that changes the password, and a new host's topics are not saved either", async () => {
  const [state_dir, listen] = [scratchFolder(), await freePort()];
  const [first, second] = ['first', 'second'].map((password) => ({ username: 'me', password }));
  const bridge = await startEmbedded({ state_dir, broker: { listen, ...first } });
  await announce(await bridge.login(first));
  async function reload(changes) {
    const file = bridge.child.spawnargs.at(-1);
    writeFileSync(file, JSON.stringify({ ...JSON.parse(readFileSync(file, 'utf8')), ...changes }));
    bridge.stderr = '';
    bridge.child.kill('SIGHUP');
    await bridge.prints(/the config is reloaded/);
  }
  await reload({ broker: { listen, ...second } });
  expect(await retainedOn(bridge.url, { filter, ...second })).toEqual(discovery);

  const mqtt = await watch(bridge.url, { ...second, reconnectPeriod: 0 });
  await reload({ host: 'renamed' });
  await mqtt.until('hwmon2mqtt/renamed/status', 'online');
  await mqtt.publish('other/new', '1', { retain: true });
  await mqtt.until('other/new');
  await bridge.kill();
  expect(savedTopics(state_dir)).toEqual([...Object.keys(discovery), 'other/new']);
});

test("retained messages that cannot be kept are among the summary's problems", async () => {
  const state_dir = scratchFolder();
  mkdirSync(join(state_dir, 'retained.json'));
  const mqtt = await watch((await startEmbedded({ state_dir })).url);
  await mqtt.until('hwmon2mqtt/test/summary');
  expect(mqtt.json('hwmon2mqtt/test/summary')[0].problems).toEqual([
    { id: 'state', text: expect.stringMatching(/^The bridge cannot use .*retained.json/) },
  ]);
});

test('a refused login is logged once with its cause, and without what was typed', async () => {
  const login = { username: 'me', password: 'hunter2' };
  const bridge = await startEmbedded({ broker: { listen: 0, ...login } });
  for (let attempt = 0; attempt < 30; attempt++) {
    const client = await bridge.login({ clientId: `plug${attempt}`, username: 'me', password: 'mistyped' });
    expect(client.connack.returnCode).toBe(5);
  }
  const { stderr } = await bridge.kill();
  expect(stderr.match(/refuses client.*/g)).toEqual([
    expect.stringMatching(/plug0\W+ from 127.0.0.1, since its password is not broker.password/),
  ]);
  expect(stderr).not.toMatch(/mistyped|hunter2/);
});

test('a broker that fails is started again on its port, with its retained messages and the bridge', async () => {
  const bridge = await startEmbedded({}, withFaults);
  const client = await bridge.login();
  client.publish('other/kept', 'yes', { retain: true });
  await client.settle();
  client.publish('fault:throw', '');
  await bridge.prints(/the embedded broker failed, and is started again: .*on purpose[^]*broker runs again/);
  const reader = await bridge.login();
  await reader.subscribe('other/#');
  expect(asText(await reader.settle())).toEqual(['other/kept yes']);
  await (await watch(bridge.url)).until('hwmon2mqtt/test/status', 'online');
  expect((await bridge.kill()).status).toBe(0);
});

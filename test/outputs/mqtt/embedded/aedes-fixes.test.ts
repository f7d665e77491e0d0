import { expect, test } from 'vitest';
import { watch } from '../../../support/brokers.js';
import { hwmon2mqtt } from '../../../support/program.js';
import { stagedBridge } from '../../../support/staged.js';

async function urlOf(bridge) {
  const [, address] = await bridge.prints(/embedded broker listens on (127.0.0.1:\d+)/);
  return `mqtt://${address}`;
}

test.each([4, 5])(
  "a subscriber to results gets each setting's new value first (protocol %i)",
  async (protocolVersion) => {
    const mqtt = await watch(await urlOf(stagedBridge({})), { protocolVersion });
    await mqtt.until('hwmon2mqtt/test/psu/status', 'online');
    for (const mode of ['dual', 'single', 'dual', 'single']) {
      expect((await mqtt.set('hwmon2mqtt/test/psu', 'rail_mode', mode)).ok).toBe(true);
      expect(mqtt.latest.get('hwmon2mqtt/test/psu/setting/rail_mode')).toBe(mode);
    }
  },
);

test('any mix of retained and plain messages arrives whole and in order', async () => {
  const mqtt = await watch(await urlOf(hwmon2mqtt([])), { filter: 'mix/#' });
  const sent = Array.from({ length: 600 }, (_, at) => String(at));
  mqtt.client.stream.cork();
  const published = sent.map((text, at) => mqtt.publish(`mix/${text}`, text, { retain: at % 3 === 0, qos: 0 }));
  mqtt.client.stream.uncork();
  await Promise.all([...published, mqtt.publish('mix/end', 'end'), mqtt.until('mix/end')]);
  expect(mqtt.payloads('mix/#')).toEqual([...sent, 'end']);
});

test('each of two overlapping MQTT 5 subscriptions gets the message under its own identifier', async () => {
  const mqtt = await watch(await urlOf(hwmon2mqtt([])), { filter: 'end', protocolVersion: 5 });
  const identifiers = [];
  mqtt.client.on('message', (_topic, _payload, { properties }) => identifiers.push(properties?.subscriptionIdentifier));
  await mqtt.client.subscribeAsync('a/b', { properties: { subscriptionIdentifier: 1 } });
  await mqtt.client.subscribeAsync('a/#', { properties: { subscriptionIdentifier: 2 } });
  await mqtt.publish('a/b', '1');
  await Promise.all([mqtt.publish('end', 'end'), mqtt.until('end')]);
  expect(identifiers.flat().filter(Boolean).sort()).toEqual([1, 2]);
});

test('a value that changes during the replay is not followed by the old one', async () => {
  const mqtt = await watch(await urlOf(hwmon2mqtt([])), { filter: 'end' });
  const topics = Array.from({ length: 500 }, (_, at) => `value/${at}`);
  const setAll = (text) => Promise.all(topics.map((topic) => mqtt.publish(topic, text, { retain: true, qos: 0 })));
  await setAll('old');
  await Promise.all([
    mqtt.publish('value/last', 'last', { retain: true }),
    mqtt.publish('end', 'end'),
    mqtt.until('end'),
  ]);
  await mqtt.client.subscribeAsync('value/#');
  await setAll('new');
  await Promise.all([mqtt.until('value/last'), mqtt.publish('end', 'again'), mqtt.until('end', 'again')]);
  expect(topics.filter((topic) => mqtt.latest.get(topic) !== 'new')).toEqual([]);
});

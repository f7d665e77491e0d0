import { expect, test } from 'vitest';
import { startAedes, watch } from '../../../support/brokers.js';
import { hwmon2mqtt } from '../../../support/program.js';
import { startPsu } from '../../support.js';

test('a late will is corrected, once', async () => {
  const { rig } = await startPsu();
  rig.broker.publish('hwmon2mqtt/test/status', 'offline', true);
  await rig.advance(60_000);
  expect(rig.history('status')).toEqual(['online', 'offline', 'online']);
});

test('a program that keeps saying offline is answered ever more slowly', async () => {
  const { rig } = await startPsu();
  const contradict = () => queueMicrotask(() => rig.broker.publish('hwmon2mqtt/test/status', 'offline', true));
  rig.broker.messages.listeners.add(({ topic, payload }) => {
    if (topic === 'hwmon2mqtt/test/status' && payload === 'online') contradict();
  });
  contradict();
  await rig.advance(300_000);
  expect(rig.history('status').length).toBeLessThan(40);
  expect(rig.logged(/set the status to offline/)).toHaveLength(1);
});

test('the will of a connection that died long ago is corrected', async () => {
  const { url } = await startAedes();
  const status = 'hwmon2mqtt/test/status';
  const earlier = await watch(url, { reconnectPeriod: 0, will: { topic: status, payload: 'offline', retain: true } });
  const mqtt = await watch(url, { filter: status });
  hwmon2mqtt([], { mqtt: { url } });
  await mqtt.until(status, 'online');
  earlier.client.stream.destroy();
  await mqtt.next(status, 'online');
  expect(mqtt.payloads(status)).toEqual(['online', 'offline', 'online']);
});

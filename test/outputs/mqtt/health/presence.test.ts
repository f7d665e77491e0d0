import { expect, test, vi } from 'vitest';
import { startAedes, watch } from '../../../support/brokers.js';
import { hwmon2mqtt } from '../../../support/program.js';
import { Rig } from '../../../support/rig.js';
import { stagedBridge } from '../../../support/staged.js';
import { plugZdpms, psuConfig } from '../../../support/zdpms.js';

async function start(rest) {
  const rig = new Rig();
  plugZdpms(rig);
  await rig.start(psuConfig({}, rest));
  return rig;
}

/** The proof is loaded when it is needed, which takes real time. */
async function letAuditFinish(rig) {
  await rig.advance(10_000);
  await vi.dynamicImportSettled();
  await rig.advance(60_000);
}

test('a late will is put right, once', async () => {
  const rig = await start();
  rig.broker.publish('hwmon2mqtt/test/status', 'offline', true);
  await rig.advance(60_000);
  expect(rig.history('status')).toEqual(['online', 'offline', 'online']);
});

test('a program that keeps saying offline is answered ever more slowly', async () => {
  const rig = await start();
  const contradict = () => queueMicrotask(() => rig.broker.publish('hwmon2mqtt/test/status', 'offline', true));
  rig.broker.messages.listeners.add(({ topic, payload }) => {
    if (topic === 'hwmon2mqtt/test/status' && payload === 'online') contradict();
  });
  contradict();
  await rig.advance(300_000);
  expect(rig.history('status').length).toBeLessThan(40);
  expect(rig.logged(/set the status to offline/)).toHaveLength(1);
});

test('a broker that passes everything on is never probed', async () => {
  const rig = await start({
    mqtt: { url: 'mqtt://memory' },
    alerts: { hot: { match: 'psu/temperature/*', above: 0 } },
  });
  await rig.advance(10_000);
  rig.hardware.hid.unplug('1-1');
  await letAuditFinish(rig);
  expect([rig.broker.attempts, rig.logged(/broker/)]).toEqual([1, []]);
});

test('a broker is not blamed for topics that another client has erased', async () => {
  const rig = await start({ mqtt: { url: 'mqtt://memory' } });
  await rig.advance(10_000);
  const erase = (topic) => rig.broker.publish(topic, '', true);
  erase('homeassistant/device/hwmon2mqtt_test/psu/config');
  for (const topic of [...rig.broker.messages.latest.keys()])
    if (topic.startsWith('hwmon2mqtt/test/psu/')) erase(topic);
  await letAuditFinish(rig);
  expect([rig.broker.attempts, rig.logged(/broker/)]).toEqual([1, []]);
});

test('nor for one that it lost once', async () => {
  const rig = await start({ mqtt: { url: 'mqtt://memory' } });
  await rig.advance(10_000);
  rig.hardware.hid.unplug('1-1');
  void rig.broker.messages
    .next('hwmon2mqtt/test/psu/status', 'offline')
    .then(() => rig.broker.publish('hwmon2mqtt/test/psu/status', '', true));
  await letAuditFinish(rig);
  expect([rig.history('psu/status'), rig.logged(/broker/)]).toEqual([['online', 'offline', '', 'offline'], []]);
});

test('the will of a connection that died long ago is put right', async () => {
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

test.each([
  ['its own client id', 'second', /another bridge also publishes/],
  ['the same client id', undefined, /lost mqtt/],
])('a second copy with %s that is started and stopped leaves the first online', async (_, client_id, noticed) => {
  const { url } = await startAedes();
  const mqtt = await watch(url);
  const first = stagedBridge({ mqtt: { url } });
  await mqtt.until('hwmon2mqtt/test/psu/status', 'online');
  const second = stagedBridge({ mqtt: { url, client_id } });
  await first.prints(noticed);
  await second.kill();
  // What the second sent has arrived once a later message has.
  await Promise.all([mqtt.until('marker'), mqtt.publish('marker', 'now')]);
  await mqtt.until('hwmon2mqtt/test/status', 'online');
  await mqtt.until('hwmon2mqtt/test/psu/status', 'online');
  expect(Object.fromEntries(mqtt.latest)).toMatchObject({
    'hwmon2mqtt/test/status': 'online',
    'hwmon2mqtt/test/psu/status': 'online',
    'hwmon2mqtt/test/psu/voltage/5v': '5.008',
  });
});

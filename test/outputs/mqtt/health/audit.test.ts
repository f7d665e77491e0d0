import { expect, test, vi } from 'vitest';
import { startPsu } from '../../support.js';

/** The broker probe is loaded when it is needed, which takes real time. */
async function letAuditFinish(rig) {
  await rig.advance(10_000);
  await vi.dynamicImportSettled();
  await rig.advance(60_000);
}

test('a broker that passes everything on is never probed', async () => {
  const { rig } = await startPsu(
    {},
    {
      mqtt: { url: 'mqtt://memory' },
      alerts: { hot: { match: 'psu/temperature/*', above: 0 } },
    },
  );
  await rig.advance(10_000);
  rig.hardware.hid.unplug('1-1');
  await letAuditFinish(rig);
  expect([rig.broker.attempts, rig.logged(/broker/)]).toEqual([1, []]);
});

test('a broker is not blamed for topics that another client has erased', async () => {
  const { rig } = await startPsu({}, { mqtt: { url: 'mqtt://memory' } });
  await rig.advance(10_000);
  const erase = (topic) => rig.broker.publish(topic, '', true);
  erase('homeassistant/device/hwmon2mqtt_test/psu/config');
  for (const topic of [...rig.broker.messages.latest.keys()])
    if (topic.startsWith('hwmon2mqtt/test/psu/')) erase(topic);
  await letAuditFinish(rig);
  expect([rig.broker.attempts, rig.logged(/broker/)]).toEqual([1, []]);
});

test('a broker is not blamed for a topic that it lost once', async () => {
  const { rig } = await startPsu({}, { mqtt: { url: 'mqtt://memory' } });
  await rig.advance(10_000);
  rig.hardware.hid.unplug('1-1');
  void rig.broker.messages
    .next('hwmon2mqtt/test/psu/status', 'offline')
    .then(() => rig.broker.publish('hwmon2mqtt/test/psu/status', '', true));
  await letAuditFinish(rig);
  expect([rig.history('psu/status'), rig.logged(/broker/)]).toEqual([['online', 'offline', '', 'offline'], []]);
});

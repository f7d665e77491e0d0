import { expect, test } from 'vitest';
import { addDrive } from '../../../../src/simulators/desktop.js';
import { startAedes, watch } from '../../../support/brokers.js';
import { Rig } from '../../../support/rig.js';
import { stagedBridge } from '../../../support/staged.js';
import { plugZdpms, psuConfig } from '../../../support/zdpms.js';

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

test('a broker that returns with an old snapshot is not taken for a second bridge', async () => {
  const rig = new Rig();
  plugZdpms(rig);
  await rig.start(psuConfig());
  const snapshot = new Map(rig.broker.retained);
  await rig.restart();
  await rig.advance(2000);
  rig.broker.stop();
  rig.broker.retained = snapshot;
  rig.broker.start();
  await rig.advance(5000);
  expect(rig.logged(/another bridge/)).toEqual([]);
});

/** Starts again with nothing listed and a channel less, on a broker that still shows the earlier run's devices online. */
async function startOverOnlineDevices() {
  const rig = new Rig();
  plugZdpms(rig);
  addDrive(rig.hardware.sysfs, 'S1');
  await rig.start(psuConfig());
  const whileRunning = new Map(rig.broker.retained);
  await rig.stop();
  rig.broker.retained = whileRunning;
  await rig.start(psuConfig({ exclude: ['voltage/5v'] }, { discover: [] }));
  await rig.advance(1000);
  return rig;
}

test('after a crash, what is no longer wanted loses its value at once, and is removed after 45 s', async () => {
  const rig = await startOverOnlineDevices();
  await rig.advance(40_000);
  const left = () => ['psu/voltage/5v', 'nvme_s1/status', 'nvme_s1/temperature/composite'].map((key) => rig.value(key));
  expect(left()).toEqual(['None', 'offline', 'None']);
  await rig.advance(6000);
  expect(left()).toEqual([undefined, undefined, undefined]);
  expect(rig.discovery('nvme_s1')).toBeUndefined();
  expect(rig.discovery('psu').components.sensor_voltage_5v).toEqual({ platform: 'sensor' });
});

test('once another bridge has shown itself, none of its topics is removed or overwritten', async () => {
  const rig = await startOverOnlineDevices();
  rig.broker.publish('hwmon2mqtt/test/bridge/info', JSON.stringify({ instance: 'other' }), true);
  await rig.advance(100);
  rig.broker.publish('hwmon2mqtt/test/nvme_s1/status', 'online', true);
  rig.broker.publish('hwmon2mqtt/test/psu/voltage/5v', '5', true);
  await rig.advance(60_000);
  rig.broker.stop();
  rig.broker.start();
  await rig.advance(60_000);
  expect([rig.value('nvme_s1/status'), rig.value('psu/voltage/5v')]).toEqual(['online', '5']);
  expect(rig.broker.messages.payloads('#')).not.toContain('');
  expect(rig.logged(/another bridge also/)).toHaveLength(1);
});

import { expect, test } from 'vitest';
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

import { describe, expect, test } from 'vitest';
import { startAedes, watch } from '../../support/brokers.js';
import { hwmon2mqtt } from '../../support/program.js';
import { Rig } from '../../support/rig.js';
import { plugZdpms } from '../../support/zdpms.js';
import { startPsu } from '../support.js';

test('a clean stop leaves everything offline and no stale reading', async () => {
  const { rig } = await startPsu();
  await rig.stop();
  expect(['status', 'psu/status', 'psu/voltage/5v'].map((topic) => rig.value(topic))).toEqual([
    'offline',
    'offline',
    'None',
  ]);
  expect(rig.history('status')).toEqual(['online', 'offline']);
});

describe('the broker', () => {
  test('gets everything again when it restarts empty, and nothing from the time between', async () => {
    const { rig, supply } = await startPsu();
    await rig.until(() => rig.value('summary'));
    const topics = [...rig.broker.retained.keys()].sort();
    rig.broker.stop({ keepRetained: false });
    for (let degrees = 42; degrees <= 60; degrees++) {
      supply.set(0x30, degrees);
      await rig.advance(1000);
    }
    rig.broker.start();
    await rig.advance(45_000);
    expect([...rig.broker.retained.keys()].sort()).toEqual(topics);
    expect(rig.history('psu/temperature/internal')).toEqual(['41', '60']);
    expect(rig.history('status')).toEqual(['online', 'offline', 'online']);
  });

  test('that stops reading makes nothing pile up, and then gets the latest values', async () => {
    const rig = new Rig();
    const supplies = Array.from({ length: 30 }, (_, port) => plugZdpms(rig, `1-${port}`).supply);
    await rig.start({ republish: 0, interval: '100ms' });
    const [{ stream }] = rig.broker.sessions;
    rig.broker.stall();
    await rig.advance(10_000);
    expect(stream.writableLength).toBeLessThan(300_000);
    supplies[0].set(0x30, 77);
    await rig.advance(100);
    rig.broker.resume();
    await rig.until(() => true);
    expect(rig.value('zdpms_usb-sim-1-0/temperature/internal')).toBe('77');
  });

  test("gets everything again after Home Assistant's birth", async () => {
    const { rig } = await startPsu();
    await rig.advance(5000);
    const before = new Map(rig.broker.retained);
    rig.broker.retained.clear();
    rig.broker.publish('homeassistant/status', 'online');
    await rig.advance(5000);
    before.delete('hwmon2mqtt/test/bridge/info');
    expect(rig.broker.retained).toEqual(before);
  });
});

test('a refused subscription to commands is logged, and fails the health check', async () => {
  const { url } = await startAedes({
    authorizeSubscribe: (_client, subscription, done) =>
      done(null, subscription.topic.endsWith('/set/#') ? null : subscription),
  });
  const mqtt = await watch(url);
  const bridge = hwmon2mqtt([], { mqtt: { url }, http: { listen: 0 } });
  const [, port] = await bridge.prints(/status page is at http:\/\/127.0.0.1:(\d+)/);
  await mqtt.until('hwmon2mqtt/test/status', 'online');
  await bridge.prints(/the broker refuses to pass on commands/);
  const health = await fetch(`http://127.0.0.1:${port}/healthz`);
  expect([health.status, await health.text()]).toEqual([
    503,
    expect.stringContaining('refuses to pass on commands; let this user read hwmon2mqtt/test/#'),
  ]);
});

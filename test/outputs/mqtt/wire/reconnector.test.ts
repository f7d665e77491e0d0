import { expect, test } from 'vitest';
import { startBridge } from '../../../../src/cli/assembly/bridge.js';
import { Rig } from '../../../support/rig.js';
import { plugZdpms, psuConfig } from '../../../support/zdpms.js';

test.each([
  ['down', /ECONNREFUSED; check that the broker runs/],
  ['refusing', /refused the login; check mqtt.username/],
])('the broker is retried with back-off while %s, and that is logged once', async (state, message) => {
  const rig = new Rig();
  plugZdpms(rig);
  rig.broker.state = state;
  await rig.start(psuConfig({}, { interval: '60s' }));
  await rig.advance(600_000);
  expect(rig.broker.attempts).toBeGreaterThan(20);
  expect(rig.broker.attempts).toBeLessThan(35);
  expect(rig.logged(message)).toHaveLength(1);
  rig.broker.start();
  await rig.advance(31_000);
  expect(rig.value('psu/voltage/5v')).toBe('5.008');
});

test('a request that is never answered is retried on a new connection, and is no refusal', async () => {
  const rig = new Rig();
  plugZdpms(rig);
  await rig.start(psuConfig({}, { mqtt: { url: 'mqtt://memory' } }));
  await rig.advance(15_000);
  rig.broker.ignores = ({ cmd }) => cmd === 'subscribe' && rig.broker.attempts === 2;
  rig.broker.stop();
  rig.broker.start();
  await rig.until(() => rig.value('status') === 'online', 30_000);
  expect(rig.broker.attempts).toBe(3);
  expect((await rig.set('psu', 'no_such_setting', 1)).ok).toBe(false);
  expect(rig.logged(/did not answer in time/)).toHaveLength(1);
  expect(rig.logged(/refuse[sd] to|does not (let|pass)/)).toEqual([]);
});

test('hosts return to a broker at different moments, each within 3 s', async () => {
  const rig = new Rig();
  const hosts = Array.from({ length: 20 }, (_, at) => `host${at}`);
  const bridges = await rig.finish(Promise.all(hosts.map((host) => startBridge(rig.app({ host }), rig.broker.dialer))));
  await rig.advance(15_000);
  const [stoppedAt, times] = [performance.now(), []];
  rig.broker.stop();
  rig.broker.start();
  rig.broker.messages.listeners.add(({ payload }) => payload === 'online' && times.push(performance.now() - stoppedAt));
  await rig.until(() => times.length === hosts.length, 3200);
  for (const second of [0, 1, 2])
    expect(times.filter((ms) => Math.floor(ms / 1000) === second).length).toBeGreaterThan(1);
  await rig.finish(Promise.all(bridges.map((bridge) => bridge.stop())));
});

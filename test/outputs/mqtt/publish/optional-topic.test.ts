import { EventEmitter } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { Alerts } from '../../../../src/core/alerts/alerts.js';
import { Registry } from '../../../../src/core/devices/registry.js';
import { Energy } from '../../../../src/core/observers/energy.js';
import { MqttOutput } from '../../../../src/outputs/mqtt/output.js';
import { retainedOn, startAedes, watch } from '../../../support/brokers.js';
import { hwmon2mqtt } from '../../../support/program.js';
import { Rig } from '../../../support/rig.js';

const summary = 'hwmon2mqtt/test/summary';

/** The MQTT output with no devices, which retains a summary. `onSummary` stands for the broker's ACL. */
async function startOutput(onSummary = () => false) {
  const rig = new Rig();
  rig.broker.ignores = ({ topic }, session) => topic === summary && onSummary(session);
  return runOutput(rig);
}

async function runOutput(rig) {
  const { config, disk, log } = rig.app({ mqtt: { url: 'mqtt://memory' } });
  const registry = new Registry();
  const [alerts, energy] = [new Alerts(config, registry, disk, log), new Energy(disk, registry, log)];
  const listener = { up() {}, down() {} };
  const mqtt = new MqttOutput(
    config,
    [rig.broker.dialer],
    { registry, alerts, energy, listener, summary: new EventEmitter() },
    log,
  );
  onTestFinished(() => rig.finish(mqtt.stop(1000, false)));
  mqtt.retain(summary, 'first');
  mqtt.start(Promise.resolve());
  await rig.advance(20_000);
  return { rig, mqtt };
}

test('it is sent at each change, and again with everything else, and the demo erases it', async () => {
  const { rig, mqtt } = await startOutput();
  mqtt.retain(summary, 'second');
  await rig.advance(100);
  rig.broker.publish('homeassistant/status', 'online');
  await rig.advance(6000);
  rig.broker.stop({ keepRetained: false });
  rig.broker.start();
  await rig.advance(6000);
  expect(rig.history('summary')).toEqual(['first', 'second', 'second', 'second']);
  await rig.finish(mqtt.stop(10_000, true));
  expect([[...rig.broker.retained], rig.logged(/does not/)]).toEqual([[], []]);
});

test.each([
  ['drops it', () => true],
  ['disconnects for it', ({ stream }) => Boolean(stream.destroy())],
])('with a broker that %s, the missing ACL line is named once, and all else is healthy', async (_, onSummary) => {
  const { rig, mqtt } = await startOutput(onSummary);
  const { attempts } = rig.broker;
  mqtt.retain(summary, 'second');
  await rig.advance(120_000);
  expect(rig.logged(/does not/)).toEqual([expect.stringContaining(`(Mosquitto: topic write ${summary})`)]);
  expect(mqtt.status).toMatchObject({ connected: true, problem: undefined });
  expect([rig.value('status'), rig.broker.attempts]).toEqual(['online', attempts]);
});

test('forget --all erases it', async () => {
  const { url } = await startAedes();
  const mqtt = await watch(url, { filter: 'none' });
  for (const topic of [summary, 'hwmon2mqtt/test/psu/status']) await mqtt.publish(topic, 'old', { retain: true });
  expect((await hwmon2mqtt(['forget', '--all'], { mqtt: { url } }).exited).status).toBe(0);
  expect(await retainedOn(url)).toEqual({});
});

test('the readings that a crash left in the summary are cleared before the status is online', async () => {
  const left = {
    cpu_temperature: 50,
    hottest: { name: 'CPU', value: 50 },
    power: 80,
    energy: 2,
    problems: [{ id: 'a' }],
  };
  const rig = new Rig();
  rig.broker.publish(summary, JSON.stringify(left), true);
  let atOnline;
  rig.broker.ignores = ({ topic, payload }) => {
    if (topic === 'hwmon2mqtt/test/status' && `${payload}` === 'online') atOnline ??= rig.broker.retained.get(summary);
    return false;
  };
  await runOutput(rig);
  expect(JSON.parse(atOnline)).toEqual({ ...left, cpu_temperature: null, hottest: null, power: null });
});

import { existsSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { startAedes, watch } from '../../support/brokers.js';
import { freePort, hwmon2mqtt, scratchFolder } from '../../support/program.js';
import { retainedOn } from '../retained-topics.js';

test('the demo publishes, takes the command that it suggests, and leaves nothing behind', async () => {
  const aedes = await startAedes();
  const mqtt = await watch(aedes.url);
  const state_dir = `${scratchFolder()}/state`;
  const demo = hwmon2mqtt(['--demo'], { mqtt: { url: aedes.url }, interval: '100ms', state_dir });
  const [, topic, payload] = await demo.prints(/mosquitto_pub .* -t (\S+) -m (\S+)/);
  await mqtt.until('hwmon2mqtt/test-demo/psu/status', 'online');
  const first = await mqtt.until('hwmon2mqtt/test-demo/psu/power/output');
  await mqtt.next('hwmon2mqtt/test-demo/psu/power/output', (watts) => watts !== first);

  const result = mqtt.next('hwmon2mqtt/test-demo/psu/result');
  await mqtt.publish(topic, payload);
  expect(JSON.parse(await result).ok).toBe(true);

  expect((await demo.kill('SIGINT')).status).toBe(0);
  expect(await retainedOn(aedes)).toEqual([]);
  expect(existsSync(state_dir)).toBe(false);
  for (const line of demo.stderr.trim().split('\n')) expect(JSON.parse(line).level).toMatch(/info|warn/);
});

describe('the embedded broker', () => {
  test('runs without a url, and asks for its login', async () => {
    const bridge = hwmon2mqtt([], { broker: { listen: 0, username: 'me', password: 'hunter2' } });
    const [, address] = await bridge.prints(/embedded broker listens on (127.0.0.1:\d+)/);
    await expect(watch(`mqtt://${address}`, { username: 'me', password: 'wrong' })).rejects.toThrow(/refused/);
    const mqtt = await watch(`mqtt://${address}`, { username: 'me', password: 'hunter2' });
    expect(await mqtt.until('hwmon2mqtt/test/status')).toBe('online');
  });

  test('on a port that is taken says to use that broker', async () => {
    const { port } = await startAedes();
    const { status, stderr } = await hwmon2mqtt([], { broker: { listen: port } }).exited;
    expect([status, stderr]).toEqual([1, expect.stringMatching(/another program listens there; .*set mqtt.url/)]);
  });
});

test.each([
  ['the same client id', undefined],
  ['different client ids', 'other'],
])('two bridges with one host and %s are reported', async (_, client_id) => {
  const { url } = await startAedes();
  const first = hwmon2mqtt([], { mqtt: { url } });
  await (await watch(url)).until('hwmon2mqtt/test/status', 'online');
  const second = hwmon2mqtt([], { mqtt: { url, client_id } });
  for (const bridge of [first, second])
    expect(await bridge.prints(/another bridge also publishes as host/)).toBeTruthy();
});

test('a second bridge on one state folder is told who holds it', async () => {
  const config = { state_dir: scratchFolder(), mqtt: { url: `mqtt://127.0.0.1:${await freePort()}` } };
  const first = hwmon2mqtt([], config);
  await first.prints(/starts as host/);
  const second = await hwmon2mqtt([], config).exited;
  expect(second).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(`in use by hwmon2mqtt (process ${first.child.pid})`),
  });
  expect((await first.kill()).status).toBe(0);
});

// The built program on a NATS cluster of three nodes. Each test that breaks a node has a cluster of its own.
// These run with the benchmarks, because NATS does not always recover from an election on a busy machine.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { expect, test, vi } from 'vitest';
import { withTimeout } from '../../../src/util/time.js';
import { retainedOn } from '../../support/brokers.js';
import { hwmon2mqtt, scratchFolder } from '../../support/program.js';
import { addFileChip } from '../../support/sysfs-files.js';
import { startNatsCluster, watchNode } from '../support/nats.js';
import { say } from './footprint.js';

/** Starts a bridge on all nodes, and a subscriber on a node that the bridge did not choose. */
async function startOnCluster(cleanUp) {
  const nodes = await startNatsCluster(cleanUp);
  const sysfs_root = scratchFolder(cleanUp);
  addFileChip(sysfs_root, 0, { temp1_input: 40_000, temp1_max: 80_000 });
  const devices = { board: { driver: 'hwmon', chip: 'chip', allow: ['temp1_max'] } };
  const config = { sysfs_root, devices, mqtt: { url: nodes.map(({ url }) => url) } };
  // A retained message takes a moment to reach the other nodes, so the subscribers come first.
  const subscribers = await Promise.all(nodes.map(({ url }) => watchNode(url, { cleanUp })));
  const bridge = hwmon2mqtt([], config, { cleanUp });
  const [, url] = await bridge.prints(/connected to (mqtt:[^"]+)/);
  const [chosen, others] = [nodes.find((node) => node.url === url), nodes.filter((node) => node.url !== url)];
  const mqtt = subscribers[nodes.indexOf(others[0])];
  for (const topic of ['status', 'board/status']) await mqtt.until(`hwmon2mqtt/test/${topic}`, 'online');
  return { config, bridge, chosen, others, mqtt };
}

async function secondsUntilOnline(mqtt, host, action) {
  const started = performance.now();
  await Promise.all([mqtt.next(`hwmon2mqtt/${host}/status`, 'online'), action()]);
  return (performance.now() - started) / 1000;
}

/** While its streams elect leaders, NATS may drop the bridge once more, and a command with it. */
async function awaitCommandWorks(mqtt) {
  const command = () => withTimeout(3000, mqtt.set('hwmon2mqtt/test/board', 'temp1_max', 75), {});
  await vi.waitFor(async () => expect((await command()).ok).toBe(true), { timeout: 60_000 });
}

/** Passes each connection to the first node that is alive, as a balancer with health checks does. */
async function startBalancer(nodes, cleanUp) {
  const server = createServer((client) => {
    const node = connect(nodes.find(({ status }) => status === undefined).port, '127.0.0.1');
    for (const socket of [client, node]) socket.on('error', () => {}).on('close', () => client.destroy());
    client.pipe(node).pipe(client);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  cleanUp(() => void server.close());
  return `mqtt://127.0.0.1:${server.address().port}`;
}

test.concurrent('check, wills, removal and forget work on a cluster', async ({ expect, onTestFinished: cleanUp }) => {
  const { config, bridge, others, mqtt } = await startOnCluster(cleanUp);
  const check = await hwmon2mqtt(['check'], config, { cleanUp }).exited;
  const passed = check.stdout.match(/^ok +broker: (passes on the will|.* has what is retained)/gm);
  expect([check.status, passed?.length], check.stdout).toEqual([0, 5]);
  await bridge.kill();
  await mqtt.until('hwmon2mqtt/test/status', 'offline');
  const second = hwmon2mqtt([], { ...config, homeassistant: { enabled: false } }, { cleanUp });
  await mqtt.until('homeassistant/device/hwmon2mqtt_test/board/config', (payload) => !payload.includes('unique_id'));
  await mqtt.until('hwmon2mqtt/test/status', 'online');
  await second.kill('SIGKILL');
  await mqtt.until('hwmon2mqtt/test/status', 'offline');
  const forget = await hwmon2mqtt(['forget', '--all'], config, { cleanUp }).exited;
  expect(forget.stdout, forget.stderr).toContain('removed board');
  const left = async () =>
    Object.keys(await retainedOn(others[1].url, { cleanUp })).filter((one) => /test\//.test(one));
  await expect.poll(left, { timeout: 10_000 }).toEqual([]);
});

test.concurrent(
  'a bridge leaves a killed node, and takes commands again',
  async ({ expect, onTestFinished: cleanUp }) => {
    const { config, bridge, chosen, others, mqtt } = await startOnCluster(cleanUp);
    hwmon2mqtt([], { host: 'pinned', mqtt: { url: chosen.url } }, { cleanUp });
    hwmon2mqtt([], { host: 'balanced', mqtt: { url: await startBalancer([chosen, ...others], cleanUp) } }, { cleanUp });
    for (const host of ['pinned', 'balanced']) await mqtt.until(`hwmon2mqtt/${host}/status`, 'online');

    const [listed, balanced] = await Promise.all([
      secondsUntilOnline(mqtt, 'test', () => chosen.kill('SIGKILL')),
      secondsUntilOnline(mqtt, 'balanced', () => {}),
    ]);
    // How soon depends on the cluster's elections, so the benchmark measures that.
    expect(Math.max(listed, balanced)).toBeLessThan(60);
    // This is why the manual asks for every node in the list: no will fires for the clients of a node that died.
    expect(mqtt.payloads('hwmon2mqtt/pinned/status')).toEqual(['online']);
    await awaitCommandWorks(mqtt);
    expect(bridge.stderr).not.toMatch(/refuse[sd] (?!the c)|does not (let|pass)/);

    // A survivor may stop retaining new messages, so a plain client judges what check should say of it.
    const [{ url }] = others;
    await expect.poll(verdicts, { timeout: 90_000 }).toSatisfy(({ retains, passes }) => retains === passes);
    async function verdicts() {
      const topic = `trial/${randomUUID()}`;
      await mqtt.client.publishAsync(topic, 'kept', { retain: true });
      const { status } = await hwmon2mqtt(['check'], { ...config, mqtt: { url } }, { cleanUp }).exited;
      const retains = topic in (await retainedOn(url, { cleanUp }));
      say(`after a node's death, a survivor ${retains ? 'retains' : 'does not retain'} a new message`);
      return { retains, passes: status === 0 };
    }
  },
);

test.concurrent('a bridge leaves a node that hangs', async ({ expect, onTestFinished: cleanUp }) => {
  const { bridge, chosen, mqtt } = await startOnCluster(cleanUp);
  const seconds = await secondsUntilOnline(mqtt, 'test', () => chosen.child.kill('SIGSTOP'));
  expect(seconds).toBeLessThan(60);
  expect(bridge.stderr).toContain(`lost ${chosen.url}: the broker did not answer in time`);
  await awaitCommandWorks(mqtt);
});

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connectAsync } from 'mqtt';
import { onTestFinished, vi } from 'vitest';
import { watch } from '../../support/brokers.js';
import { freePort, launch, scratchFolder, testCache } from '../../support/program.js';

/** Three NATS nodes on loopback, set up as docs/brokers.md says. Resolves when each takes an MQTT client. */
export async function startNatsCluster(cleanUp = onTestFinished) {
  const folder = scratchFolder(cleanUp);
  const ports = [];
  for (let node = 0; node < 3; node++) ports.push({ route: await freePort(), mqtt: await freePort() });
  const routes = ports.map(({ route }) => `nats://127.0.0.1:${route}`).join(', ');
  const nodes = ports.map(({ route, mqtt }, at) => {
    const file = join(folder, `n${at}.conf`);
    const settings = [
      `server_name: n${at}`,
      'listen: "127.0.0.1:-1"',
      `jetstream { store_dir: "${folder}/n${at}" }`,
      `cluster { name: house, listen: "127.0.0.1:${route}", routes: [${routes}] }`,
      `mqtt { listen: "127.0.0.1:${mqtt}", stream_replicas: 3 }`,
    ];
    writeFileSync(file, settings.join('\n'));
    const server = launch(join(testCache, 'nats/bin/nats-server'), ['-c', file], { cleanUp });
    return Object.assign(server, { port: mqtt, url: `mqtt://127.0.0.1:${mqtt}` });
  });
  await Promise.all(nodes.map((node) => node.prints(/new (JetStream cluster )?metadata leader/)));
  // A node joins the MQTT streams at its first client, and the first of all creates them.
  for (const { url } of nodes) await awaitConnection(url);
  return nodes;
}

async function awaitConnection(url) {
  const connectOnce = () => connectAsync(url, { reconnectPeriod: 0, connectTimeout: 6000 }, false);
  const client = await vi.waitFor(connectOnce, { timeout: 40_000, interval: 500 });
  await client.endAsync();
}

/** Like `watch`, once the node takes clients. It takes none while the cluster has no leader. */
export async function watchNode(url, options) {
  await awaitConnection(url);
  return watch(url, { reconnectPeriod: 1000, ...options });
}

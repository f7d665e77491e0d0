import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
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
  await Promise.any(nodes.map((node) => node.prints(/new metadata leader|is new JetStream cluster metadata leader/i)));
  for (const { url } of nodes) await (await watchNode(url, { cleanUp, filter: 'none' })).client.endAsync();
  return nodes;
}

/** Like `watch`, but tries again while the cluster has no leader. */
export async function watchNode(url, options) {
  for (let attempt = 1; ; attempt++) {
    try {
      return await watch(url, { reconnectPeriod: 1000, ...options });
    } catch (error) {
      if (attempt === 20) throw error;
    }
  }
}

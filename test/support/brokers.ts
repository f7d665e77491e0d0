import { once } from 'node:events';
import { chmodSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { connect } from 'mqtt';
import { onTestFinished } from 'vitest';
import { createAedes } from '../../src/outputs/mqtt/embedded/aedes-fixes.js';
import { RetainedStore } from '../../src/outputs/mqtt/embedded/retained.js';
import { Messages } from './messages.js';
import { freePort, launch, scratchFolder } from './program.js';

/** A client that records every message on `filter`, across reconnects, and can publish. */
export async function watch(url, { cleanUp = onTestFinished, filter = '#', ...options } = {}) {
  const client = connect(url, { reconnectPeriod: 100, ...options });
  cleanUp(() => client.end(true));
  const messages = new Messages();
  client.on('message', (topic, payload, { retain }) => messages.add({ topic, payload: payload.toString(), retain }));
  await new Promise((resolve, reject) => client.once('connect', resolve).once('error', reject));
  await client.subscribeAsync(filter);
  return Object.assign(messages, {
    client,
    publish: (topic, payload, more) => client.publishAsync(topic, payload, { qos: 1, ...more }),
    /** Sends `payload` to `<device>/set/<setting>`, and returns the result. `device` is the device's whole topic. */
    async set(device, setting, payload) {
      const result = messages.next(`${device}/result`);
      await client.publishAsync(`${device}/set/${setting}`, String(payload));
      return JSON.parse(await result);
    },
  });
}

/** A real broker that needs no system package. `serve` wraps it in another kind of server. */
export async function startAedes({ serve = createServer, ...options } = {}) {
  const retained = new RetainedStore(() => {});
  const broker = await createAedes(options, retained, () => {});
  const server = serve(broker.handle).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => new Promise((resolve) => broker.close(resolve)).then(() => void server.close()));
  const { port } = server.address();
  return { port, url: `mqtt://127.0.0.1:${port}`, broker, retained };
}

/** Mosquitto on a free loopback port, without persistence. */
export async function startMosquitto({ cleanUp = onTestFinished, settings = 'allow_anonymous true' } = {}) {
  const port = await freePort();
  const folder = scratchFolder(cleanUp);
  chmodSync(folder, 0o755);
  const file = join(folder, 'mosquitto.conf');
  writeFileSync(file, `listener ${port} 127.0.0.1\nset_tcp_nodelay true\n${settings}\n`);
  let running;
  cleanUp(() => running.kill('SIGKILL'));
  const start = () => {
    running = launch('mosquitto', ['-c', file], { cleanUp: () => {}, env: { PATH: `${process.env.PATH}:/usr/sbin` } });
    return running.prints(/mosquitto version \S+ running/);
  };
  await start();
  return {
    port,
    url: `mqtt://127.0.0.1:${port}`,
    start,
    stop: () => running.kill(),
    reload: () => running.child.kill('SIGHUP'),
    freeze: () => running.child.kill('SIGSTOP'),
  };
}

/** What a broker retains now. MQTT gives the replay no end, and a marker may overtake it, but not three in a row. */
export async function retainedOn(url, options) {
  const mqtt = await watch(url, options);
  const replayed = () => mqtt.all.filter(({ retain }) => retain);
  for (let quiet = 0; quiet < 3;) {
    const before = replayed().length;
    await Promise.all([mqtt.next('end-of-replay'), mqtt.publish('end-of-replay', 'now', { qos: 0 })]);
    quiet = replayed().length === before ? quiet + 1 : 0;
  }
  await mqtt.client.endAsync();
  return Object.fromEntries(replayed().map(({ topic, payload }) => [topic, payload]));
}

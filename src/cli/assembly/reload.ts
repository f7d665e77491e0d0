import { createServer, type Server } from 'node:net';
import { isDeepStrictEqual } from 'node:util';
import type { Config } from '../../config/schema.js';
import type { Address } from '../../config/values.js';
import { listen } from '../../outputs/listen.js';
import { messageOf } from '../../util/errors.js';
import { withTimeout } from '../../util/time.js';
import type { AppContext } from '../app-context.js';
import { startBridge, type Bridge } from './bridge.js';

/** A reload cannot change these keys, because the records of held fans and the energy totals depend on them. */
const restartOnlyKeys = ['state_dir', 'sysfs_root'] as const;
const handOverTimeoutMs = 15_000;

function listenAddresses({ mqtt, broker, http }: Config): [key: string, address: Address][] {
  const wanted = { 'broker.listen': mqtt.url ? undefined : broker.listen, 'http.listen': http.listen };
  return Object.entries(wanted).flatMap(([key, address]) => (address ? [[key, address]] : []));
}

/** Throws if `next` could not listen on its addresses. Ports that the `current` config uses count as free. */
async function checkPortsAreFree(current: Config, next: Config): Promise<void> {
  const portsInUse = new Set(listenAddresses(current).map(([, { port }]) => port));
  const servers: Server[] = [];
  try {
    for (const [key, { host, port }] of listenAddresses(next)) {
      const server = createServer((socket) => socket.destroy());
      servers.push(server);
      const address = { host, port: portsInUse.delete(port) ? 0 : port };
      await listen(server, { address, orAnyPort: false, advice: `change ${key}` });
    }
  } finally {
    for (const server of servers) server.close();
  }
}

/** The URLs are compared apart, because `isDeepStrictEqual` ignores their contents in some Node versions. */
const isSame = (one: Config, other: Config): boolean =>
  isDeepStrictEqual(one, other) && one.mqtt.url?.join() === other.mqtt.url?.join();

/** Reads the new config. If it is unchanged or unusable, logs why and returns undefined. */
async function nextConfig({ config, log, demo }: AppContext, read: () => Promise<Config>): Promise<Config | undefined> {
  try {
    const next = await read();
    if (isSame(next, config)) return void log.info('the config is not reloaded, since it has not changed');
    const changed = restartOnlyKeys.find((key) => next[key] !== config[key]);
    if (changed) throw new Error(`${changed} has changed, which takes a restart`);
    if (!demo) await checkPortsAreFree(config, next);
    return next;
  } catch (error) {
    for (const fault of messageOf(error).split('\n')) log.error(`the config is not reloaded: ${fault}`);
    return undefined;
  }
}

export interface RunningBridge {
  app: AppContext;
  bridge: Bridge;
}

/**
 * Replaces the bridge by one with the config that `read` gives. A config that is bad or cannot start changes nothing.
 * Throws if the bridge was stopped and no new one could be started.
 */
export async function reload(
  running: RunningBridge,
  read: () => Promise<Config>,
  shutdown: AbortSignal,
): Promise<RunningBridge> {
  const { app, bridge } = running;
  const { log } = app;
  const config = await nextConfig(app, read);
  if (!config || shutdown.aborted) return running;

  // An old worker that is still busy could write to a fan, or to its record, without the new worker knowing.
  const reloadState = await withTimeout(handOverTimeoutMs, bridge.handOver(config), undefined);
  if (!reloadState)
    throw new Error('the reload failed, since a device or the disk hangs; the bridge must be restarted');
  if (shutdown.aborted) return running;
  try {
    const next = { ...app, config };
    // Each device's log copies this level when it is created.
    log.level = config.log.level;
    const started = await startBridge(next, undefined, reloadState);
    log.info('the config is reloaded');
    return { app: next, bridge: started };
  } catch (error) {
    log.level = app.config.log.level;
    log.error(`the config is not reloaded: ${messageOf(error)}`);
    return { app, bridge: await startBridge(app, undefined, reloadState) };
  }
}

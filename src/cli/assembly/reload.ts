import { createServer, type Server } from 'node:net';
import { isDeepStrictEqual } from 'node:util';
import type { Config } from '../../config/schema.js';
import type { Address } from '../../config/values.js';
import { listen } from '../../outputs/listen.js';
import { messageOf } from '../../util/errors.js';
import { withTimeout } from '../../util/time.js';
import { startBridge, type Bridge } from './bridge.js';
import type { AppContext } from './devices.js';

/** The held fans and the totals belong to these. */
const fixedKeys = ['state_dir', 'sysfs_root'] as const;
const mostWaitForDevicesMs = 15_000;

function listeners({ mqtt, broker, http }: Config): [key: string, address: Address][] {
  const wanted = { 'broker.listen': mqtt.url ? undefined : broker.listen, 'http.listen': http.listen };
  return Object.entries(wanted).flatMap(([key, address]) => (address ? [[key, address]] : []));
}

/** Throws if `next` could not listen where it wants to, once `present` has let go. */
async function tryPorts(present: Config, next: Config): Promise<void> {
  const ours = new Set(listeners(present).map(([, { port }]) => port));
  const servers: Server[] = [];
  try {
    for (const [key, { host, port }] of listeners(next)) {
      const server = createServer((socket) => socket.destroy());
      servers.push(server);
      const address = { host, port: ours.delete(port) ? 0 : port };
      await listen(server, { address, orAnyPort: false, advice: `change ${key}` });
    }
  } finally {
    for (const server of servers) server.close();
  }
}

/** Not every release of Node looks into a URL that it compares. */
const isSame = (one: Config, other: Config): boolean =>
  isDeepStrictEqual(one, other) && one.mqtt.url?.href === other.mqtt.url?.href;

/** The config to go on with, or undefined after logging why there is none. */
async function nextConfig({ config, log, demo }: AppContext, read: () => Promise<Config>): Promise<Config | undefined> {
  try {
    const next = await read();
    if (isSame(next, config)) return void log.info('the config is not reloaded, since it has not changed');
    const changed = fixedKeys.find((key) => next[key] !== config[key]);
    if (changed) throw new Error(`${changed} has changed, which takes a restart`);
    if (!demo) await tryPorts(config, next);
    return next;
  } catch (error) {
    for (const fault of messageOf(error).split('\n')) log.error(`the config is not reloaded: ${fault}`);
    return undefined;
  }
}

export interface Running {
  app: AppContext;
  bridge: Bridge;
}

/**
 * Replaces the bridge by one with the config that `read` gives. A config that is bad or cannot start changes nothing.
 * Throws if the bridge was stopped and none could follow it.
 */
export async function reload(running: Running, read: () => Promise<Config>, ending: AbortSignal): Promise<Running> {
  const { app, bridge } = running;
  const { log } = app;
  const config = await nextConfig(app, read);
  if (!config || ending.aborted) return running;

  // An old worker that is still busy could write to a fan, or to its record, behind the new one's back.
  const reloadState = await withTimeout(mostWaitForDevicesMs, bridge.handOver(config), undefined);
  if (!reloadState)
    throw new Error('the reload failed, since a device or the disk hangs; the bridge must be restarted');
  if (ending.aborted) return running;
  try {
    const next = { ...app, config };
    // Each device's log takes its level when it is made.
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

import { once } from 'node:events';
import { formatAddress, reachable } from '../../config/values.js';
import { Topics } from '../../outputs/topics.js';
import { lockFolder } from '../../state/lock.js';
import { internalErrorMessage, messageOf } from '../../util/errors.js';
import { LockedError } from '../../util/lock.js';
import { version } from '../../util/require.js';
import { withTimeout } from '../../util/time.js';
import { startBridge, type Bridge } from '../assembly/bridge.js';
import { tuneEngine } from '../process/v8-tuning.js';
import { onHangUp } from '../process/hang-up.js';
import { print } from '../print.js';
import type { Running } from '../assembly/reload.js';
import { guardSuspension, stopOnSignals } from '../process/signals.js';
import { feedWatchdog } from '../process/watchdog.js';
import type { AppContext } from '../assembly/devices.js';

/** Two bridges on one state folder would overwrite each other's totals and restore each other's fans. */
export async function lockStateFolder({ disk }: AppContext, { create = true } = {}): Promise<() => void> {
  try {
    return await lockFolder(disk.folder, create);
  } catch (error) {
    if (!(error instanceof LockedError)) throw error;
    const mend = 'stop it, or give this bridge its own host and state_dir';
    throw new Error(`the state folder ${disk.folder} is in use by ${error.holder}; ${mend}`, { cause: error });
  }
}

function printDemoHints({ config }: AppContext, bridge: Bridge): void {
  const { base } = new Topics(config);
  const { hostname, port } = new URL(bridge.broker);
  const login = (config.mqtt.url ? config.mqtt : config.broker).username ? ' -u USER -P PASSWORD' : '';
  const where = `-h ${hostname} -p ${port || 80}${login}`;
  print(
    `Simulated devices are on ${bridge.broker}. Ctrl-C removes them again.`,
    '',
    `  Watch:    mosquitto_sub ${where} -v -t '${base}/#'`,
    `  Command:  mosquitto_pub ${where} -t ${base}/psu/set/rail_mode -m dual`,
    ...(bridge.page ? [`  Look:     http://${formatAddress(reachable(bridge.page))}/`] : []),
    '',
  );
}

/** Runs the bridge until a signal or a fault of its own ends it. `reread` gives the config anew, for a reload. */
export async function run(app: AppContext, reread = () => Promise.resolve(app.config)): Promise<number> {
  const { log, config } = app;
  const ending = new AbortController();
  const ended = once(ending.signal, 'abort').then(() => ending.signal.reason as number);
  const end = (status: number): void => ending.abort(status);
  let running: Running | undefined;
  let turn: Promise<unknown> = Promise.resolve();
  let reloadWaits = false;

  async function reloadNow(): Promise<void> {
    reloadWaits = false;
    if (!running || ending.signal.aborted) return;
    try {
      running = await (await import('../assembly/reload.js')).reload(running, reread, ending.signal);
    } catch (error) {
      log.error(messageOf(error));
      end(1);
    }
  }

  stopOnSignals(end);
  onHangUp({
    stop: () => end(0),
    reload() {
      if (!reloadWaits) turn = turn.then(reloadNow, () => {});
      reloadWaits = true;
    },
  });
  // Even after a bug, fans are restored and totals saved.
  process.on('uncaughtException', (error) => {
    log.error(internalErrorMessage(error));
    end(1);
  });
  feedWatchdog(process.env, log);
  guardSuspension(() => running?.bridge.holdsFans() ?? false, log);

  async function start(): Promise<void> {
    await lockStateFolder(app);
    log.info(`hwmon2mqtt ${version} starts as host ${config.host}`);
    const tuneFor = tuneEngine();
    const bridge = await startBridge(app);
    running = { app, bridge };
    void bridge.settled.then(() => tuneFor(bridge.readingsPerSecond()));
    if (app.demo) printDemoHints(app, bridge);
  }

  await Promise.race([(turn = start()), ended]);
  const status = await ended;
  await withTimeout(300, turn, undefined);
  await running?.bridge.stop();
  log.info('stopped');
  return status;
}

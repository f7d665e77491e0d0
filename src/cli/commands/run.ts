import { once } from 'node:events';
import { formatAddress, reachable } from '../../config/values.js';
import { Topics } from '../../outputs/topics.js';
import { lockStateFolder } from '../../state/lock.js';
import { internalErrorMessage, messageOf } from '../../util/errors.js';
import { version } from '../../util/require.js';
import { withTimeout } from '../../util/time.js';
import type { AppContext } from '../app-context.js';
import { startBridge, type Bridge } from '../assembly/bridge.js';
import type { RunningBridge } from '../assembly/reload.js';
import { print } from '../print.js';
import { onHangUp } from '../process/hang-up.js';
import { refuseSuspendWhileHoldingFans, stopOnSignals } from '../process/signals.js';
import { enableOptimiserIfBusy } from '../process/v8-tuning.js';
import { feedWatchdog } from '../process/watchdog.js';

function printDemoHints({ config }: AppContext, bridge: Bridge): void {
  const { base } = new Topics(config);
  const { hostname, port } = new URL(bridge.brokerUrl);
  const login = (config.mqtt.url ? config.mqtt : config.broker).username ? ' -u USER -P PASSWORD' : '';
  const where = `-h ${hostname} -p ${port || 80}${login}`;
  print(
    `Simulated devices are on ${bridge.brokerUrl}. Ctrl-C removes them again.`,
    '',
    `  Watch:    mosquitto_sub ${where} -v -t '${base}/#'`,
    `  Command:  mosquitto_pub ${where} -t ${base}/psu/set/rail_mode -m dual`,
    ...(bridge.pageAddress ? [`  Look:     http://${formatAddress(reachable(bridge.pageAddress))}/`] : []),
    '',
  );
}

/** Runs the bridge until a signal or an internal error ends it. `rereadConfig` is called for each reload. */
export async function run(app: AppContext, rereadConfig = () => Promise.resolve(app.config)): Promise<number> {
  const { log, config } = app;
  const shutdown = new AbortController();
  const ended = once(shutdown.signal, 'abort').then(() => shutdown.signal.reason as number);
  const end = (status: number): void => shutdown.abort(status);
  let running: RunningBridge | undefined;
  // The start and the reloads are chained on this promise, so that they run one at a time.
  let lastTask: Promise<unknown> = Promise.resolve();
  let isReloadQueued = false;

  async function reloadNow(): Promise<void> {
    isReloadQueued = false;
    if (!running || shutdown.signal.aborted) return;
    try {
      running = await (await import('../assembly/reload.js')).reload(running, rereadConfig, shutdown.signal);
    } catch (error) {
      log.error(messageOf(error));
      end(1);
    }
  }

  stopOnSignals(end);
  onHangUp({
    stop: () => end(0),
    reload() {
      if (!isReloadQueued) lastTask = lastTask.then(reloadNow, () => {});
      isReloadQueued = true;
    },
  });
  // Even after a bug, fans are restored and totals saved.
  process.on('uncaughtException', (error) => {
    log.error(internalErrorMessage(error));
    end(1);
  });
  feedWatchdog(process.env, log);
  refuseSuspendWhileHoldingFans(() => running?.bridge.holdsFans() ?? false, log);

  async function start(): Promise<void> {
    await lockStateFolder(app.disk.folder, { create: true });
    log.info(`hwmon2mqtt ${version} starts as host ${config.host}`);
    const bridge = await startBridge(app);
    running = { app, bridge };
    void bridge.settled.then(() => enableOptimiserIfBusy(bridge.readingsPerSecond()));
    if (app.demo) printDemoHints(app, bridge);
  }

  await Promise.race([(lastTask = start()), ended]);
  const status = await ended;
  // A reload that is under way decides which bridge has the fans.
  await withTimeout(running?.bridge.holdsFans() ? 3000 : 300, lastTask, undefined);
  await running?.bridge.stop();
  log.info('stopped');
  return status;
}

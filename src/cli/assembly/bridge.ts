import { isDeepStrictEqual } from 'node:util';
import type { Config } from '../../config/schema.js';
import { formatAddress, type Address } from '../../config/values.js';
import { Alerts } from '../../core/alerts/alerts.js';
import { unmatchedRuleWarnings } from '../../core/alerts/selection.js';
import { Registry } from '../../core/devices/registry.js';
import type { CloseReason } from '../../core/fans/device-fans.js';
import { FanSystem } from '../../core/fans/fan-system.js';
import { Energy } from '../../core/observers/energy.js';
import { Servers } from '../../core/servers/servers.js';
import { Summary } from '../../core/summary/summary.js';
import type { HttpOptions } from '../../outputs/http/server.js';
import type { EmbeddedBroker } from '../../outputs/mqtt/embedded/broker.js';
import { MqttOutput } from '../../outputs/mqtt/output.js';
import { brokerNodes, type Dialer } from '../../outputs/mqtt/wire/dial.js';
import { unlessAddon, whereToReadMore } from '../../util/advice.js';
import { withTimeout } from '../../util/time.js';
import type { AppContext } from '../app-context.js';
import { assembleDevices } from './devices.js';
import { restoreTimeoutMs, UnattendedFans } from './restore-fans.js';

/** Each part's deadline, in ms from the start of a stop. The time that held fans take comes on top. */
const stopDeadlines = { devices: 600, totals: 1650, broker: 1800, all: 1850 };
/** How long the fans wait at the start for a slow device to report its temperatures. */
const firstReadingsTimeoutMs = 5000;
/** The demo erases its topics as it stops. A short timeout could leave its entities in Home Assistant. */
const demoEraseTimeoutMs = 10_000;

/** What a bridge leaves to the one that follows it in the same process. */
export interface ReloadState {
  /** Held fans keep their speed, and heat stays known. */
  fans: FanSystem;
  /** What is raised stays raised, even if it could not be saved. */
  alerts: Alerts;
  summary: Summary;
  /** The broker keeps its clients connected, and its retained messages tell the next bridge what to clean up. */
  embedded: EmbeddedBroker | undefined;
  /** Logins to other machines stay open. */
  servers: Servers;
}

export interface Bridge {
  /** The broker's URL, without anything secret. */
  brokerUrl: string;
  pageAddress: Address | undefined;
  /** Resolves when every device present at the start has answered or failed. */
  settled: Promise<void>;
  holdsFans(): boolean;
  readingsPerSecond(): number;
  /** Takes less than two seconds even if something hangs, except in the demo, while a fan is held, or to log out. */
  stop(): Promise<void>;
  /** Stops so that a bridge with the `next` config can start. Resolves only when all work of this bridge has ended. */
  handOver(next: Config): Promise<ReloadState>;
}

async function embedBroker({ config, disk, log, demo }: AppContext, kept?: EmbeddedBroker): Promise<EmbeddedBroker> {
  const { EmbeddedBroker } = await import('../../outputs/mqtt/embedded/broker.js');
  return kept?.reconfigure(config) ?? EmbeddedBroker.start(config, demo, disk, log);
}

async function servePage(
  { config, log, demo }: AppContext,
  sources: Pick<HttpOptions, 'registry' | 'summary' | 'alerts'>,
  mqtt: MqttOutput,
) {
  const { listen, only_from: onlyFrom } = config.http;
  if (!listen) return undefined;
  const { startHttp } = await import('../../outputs/http/server.js');
  const broker = () => mqtt.status;
  // In a container, `host` is the only name of the machine that the bridge knows.
  const hosts = [...config.http.hosts, config.host, `${config.host}.local`];
  const { topics } = mqtt;
  const page = await startHttp({ address: listen, orAnyPort: demo, hosts, onlyFrom, ...sources, topics, broker });
  log.info(`the status page is at http://${formatAddress(page.address)}/`);
  return page;
}

/** Starts the whole bridge. If `dialer` is given, it replaces the connection to the configured broker. */
export async function startBridge(app: AppContext, dialer?: Dialer, reloadState?: ReloadState): Promise<Bridge> {
  const { config, disk, log, demo } = app;
  const embedded = config.mqtt.url || dialer ? undefined : await embedBroker(app, reloadState?.embedded);
  const listen = embedded?.address ?? config.broker.listen;
  const nodes = dialer ? [dialer] : brokerNodes({ ...config, broker: { ...config.broker, listen } });

  const registry = new Registry(() => mqtt.delivered());
  const energy = new Energy(disk, registry, log);
  const alerts = new Alerts(config, registry, disk, log);
  const summary = new Summary(config, { registry, alerts, energy, disk }, log);
  const fans = reloadState?.fans ?? new FanSystem(disk, log, config.sysfs_root);
  fans.configure(config, registry);
  const servers = reloadState?.servers ?? new Servers(disk, log);
  servers.markUnused();
  const manager = assembleDevices(app, 'run', fans, registry, [energy, alerts], servers);
  const execute = manager.command.bind(manager);
  const listener = fans.broker;
  const mqtt: MqttOutput = new MqttOutput(config, nodes, { registry, alerts, energy, summary, execute, listener }, log);
  // No closure here may use `reloadState`. Closures share their scope, so every earlier bridge would stay in memory.
  const isNewBroker = embedded !== reloadState?.embedded;
  const page = await servePage(app, { registry, summary, alerts }, mqtt).catch(async (error: unknown) => {
    if (isNewBroker) await embedded?.close();
    throw error;
  });
  await Promise.all([
    energy.start(),
    alerts.start(reloadState?.alerts),
    summary.load(reloadState?.summary),
    reloadState ? undefined : fans.records.load(),
  ]);

  const scanned = manager.start();
  mqtt.start(scanned);

  let stopping: ReturnType<typeof stop> | undefined;
  const unattended = new UnattendedFans(app, fans, manager);

  const settled = scanned.then(async () => {
    const summarised = summary.start(manager.settled());
    // Only when every device has been tried can one that is missing be told from one that is slow.
    const tried = manager.settledLocally().then(() => {
      if (!stopping) fans.dropRemovedDevices();
    });
    await withTimeout(firstReadingsTimeoutMs, tried, undefined);
    if (!stopping) fans.markDevicesKnown();
    await tried;
    await Promise.all([manager.settled(), summarised, unattended.start()]);
    if (!stopping) servers.logOutUnused();
    if (registry.devices.size === 0) log.warn(`no device was found yet; ${whereToReadMore()} says more`);
    const devices = [...registry.devices.values()];
    for (const message of [...unmatchedRuleWarnings(config.alerts, devices), ...fans.unmatchedCurveWarnings()])
      log.warn(message);
  });

  const holdsFans = (): boolean => fans.records.keys.length > 0;

  /** `finished` is the work that the deadlines did not wait for. */
  async function stop(reason: CloseReason, closesBroker: boolean): Promise<{ finished: Promise<unknown> }> {
    page?.close();
    unattended.stop();
    alerts.stopWatching();
    const summarySaved = summary.stop();
    const closed = manager.stop(reason);
    const devices = closed.then(() => (reason === 'stopping' ? unattended.restore() : unattended.finished));
    const totals = energy.stop();
    if (holdsFans()) await withTimeout(restoreTimeoutMs, devices, undefined);
    const started = performance.now();
    const timeLeft = (deadline: number): number => started + deadline - performance.now();
    await Promise.all([
      withTimeout(stopDeadlines.devices, devices, undefined),
      withTimeout(stopDeadlines.totals, totals, undefined),
    ]);
    await mqtt.stop(demo ? demoEraseTimeoutMs : Math.min(timeLeft(stopDeadlines.broker), 1000), demo);
    const rest = Promise.all([alerts.store.close(), summarySaved, fans.close(), closesBroker && embedded?.close()]);
    await withTimeout(timeLeft(stopDeadlines.all), rest, undefined);
    return { finished: Promise.all([devices, totals, rest]) };
  }

  return {
    holdsFans,
    readingsPerSecond: () =>
      [...registry.devices.values()].reduce(
        (sum, { measured, identity }) => sum + (1000 * measured.length) / identity.interval,
        0,
      ),
    brokerUrl: mqtt.status.url,
    pageAddress: page?.address,
    settled,
    async stop() {
      const wasHandedOver = stopping !== undefined;
      stopping ??= stop('stopping', true);
      const loggedOut = servers.close();
      await stopping;
      // If no bridge has followed this one, the broker that it kept for the reload has yet to save its messages.
      const brokerClosed =
        wasHandedOver && withTimeout(stopDeadlines.all, Promise.resolve(embedded?.close()), undefined);
      // Likewise, the fans that it kept are still at their speed.
      if (wasHandedOver)
        await withTimeout(
          restoreTimeoutMs,
          unattended.restore().then(() => fans.close()),
          undefined,
        );
      const why = fans.heat.blockedBy ? `, since ${fans.heat.blockedBy}, and is left at full speed` : '';
      for (const fan of fans.records.keys)
        log.warn(
          `${fan} is not restored${why}; the next start gives it back${unlessAddon(', and so does "hwmon2mqtt restore"')}`,
        );
      await Promise.all([loggedOut, brokerClosed]);
    },
    async handOver(next) {
      const keepsBroker = !next.mqtt.url && isDeepStrictEqual(next.broker, config.broker);
      const { finished } = await (stopping ??= stop('reopening', !keepsBroker));
      await finished;
      return { fans, alerts, summary, servers, embedded: keepsBroker ? embedded : undefined };
    },
  };
}

import { isDeepStrictEqual } from 'node:util';
import type { Config } from '../../config/schema.js';
import { formatAddress, type Address } from '../../config/values.js';
import { Alerts } from '../../core/alerts/alerts.js';
import { unmatchedRuleWarnings } from '../../core/alerts/selection.js';
import { Registry } from '../../core/devices/registry.js';
import { unmatchedCurveWarnings } from '../../core/fans/curves/curve.js';
import type { FanSafety } from '../../core/fans/safety.js';
import { Energy } from '../../core/observers/energy.js';
import { startEmbeddedBroker, type EmbeddedBroker } from '../../outputs/mqtt/embedded/broker.js';
import { MqttOutput } from '../../outputs/mqtt/output.js';
import { brokerDialer, type Dialer } from '../../outputs/mqtt/wire/dial.js';
import { withTimeout } from '../../util/time.js';
import type { AppContext } from '../app-context.js';
import { assembleDevices } from './devices.js';

/** Each part's deadline, in ms from the start of a stop. While a fan is held, devices get the `fans` deadline. */
const stopDeadlines = { devices: 600, fans: 1650, broker: 1800, all: 1850 };
/** The demo erases its topics as it stops. A short timeout could leave its entities in Home Assistant. */
const demoEraseTimeoutMs = 10_000;

/** What a bridge leaves to the one that follows it in the same process. */
export interface ReloadState {
  fanSafety: FanSafety;
  /** The broker keeps its clients connected, and its retained messages tell the next bridge what to clean up. */
  embedded: EmbeddedBroker | undefined;
}

export interface Bridge {
  /** The broker's URL, without anything secret. */
  brokerUrl: string;
  pageAddress: Address | undefined;
  /** Resolves when every device present at the start has answered or failed. */
  settled: Promise<void>;
  holdsFans(): boolean;
  readingsPerSecond(): number;
  /** Takes less than two seconds even if something hangs, except in the demo. */
  stop(): Promise<void>;
  /** Stops so that a bridge with the `next` config can start. Resolves only when all work of this bridge has ended. */
  handOver(next: Config): Promise<ReloadState>;
}

async function embedBroker({ config, log, demo }: AppContext): Promise<EmbeddedBroker> {
  const broker = await startEmbeddedBroker(config.broker, demo);
  log.info(`the embedded broker listens on ${formatAddress(broker.address)}; to use another, set mqtt.url`);
  return broker;
}

async function servePage({ config, log, demo }: AppContext, registry: Registry, mqtt: MqttOutput) {
  const { listen, only_from: onlyFrom } = config.http;
  if (!listen) return undefined;
  const { startHttp } = await import('../../outputs/http/server.js');
  const broker = () => ({
    url: mqtt.dialer.displayUrl,
    connected: mqtt.connected,
    problem: mqtt.problem,
    refusal: mqtt.refusal,
  });
  // In a container, `host` is the only name of the machine that the bridge knows.
  const hosts = [...config.http.hosts, config.host, `${config.host}.local`];
  const { topics } = mqtt;
  const page = await startHttp({ address: listen, orAnyPort: demo, hosts, onlyFrom, registry, topics, broker });
  log.info(`the status page is at http://${formatAddress(page.address)}/`);
  return page;
}

/** Starts the whole bridge. If `dialer` is given, it replaces the connection to the configured broker. */
export async function startBridge(app: AppContext, dialer?: Dialer, reloadState?: ReloadState): Promise<Bridge> {
  const { config, disk, log, demo } = app;
  const embedded = config.mqtt.url || dialer ? undefined : (reloadState?.embedded ?? (await embedBroker(app)));
  const listen = embedded?.address ?? config.broker.listen;
  dialer ??= brokerDialer({ ...config, broker: { ...config.broker, listen } });

  const registry = new Registry(() => mqtt.delivered());
  const energy = new Energy(disk, registry, log);
  const alerts = new Alerts(config, registry, disk, log);
  const { manager, fanSafety } = assembleDevices(app, 'run', registry, [energy, alerts]);
  if (reloadState) {
    fanSafety.inherit(reloadState.fanSafety);
    registry.on('retired', (id) => fanSafety.heat.removeDevice(id));
  }
  registry.on('evicted', ({ id }) => fanSafety.heat.removeDevice(id));
  const execute = manager.command.bind(manager);
  const listener = fanSafety.broker;
  const mqtt: MqttOutput = new MqttOutput(config, dialer, { registry, alerts, energy, execute, listener }, log);
  const page = await servePage(app, registry, mqtt).catch(async (error: unknown) => {
    if (embedded !== reloadState?.embedded) await embedded?.close();
    throw error;
  });
  await Promise.all([energy.start(), alerts.start(), fanSafety.records.load()]);

  const scanned = manager.start();
  mqtt.start(scanned);

  const settled = scanned.then(async () => {
    await manager.settled();
    if (registry.devices.size === 0) log.warn('no device was found yet; "hwmon2mqtt check" says more');
    const devices = [...registry.devices.values()];
    for (const message of [...unmatchedRuleWarnings(config.alerts, devices), ...unmatchedCurveWarnings(devices)])
      log.warn(message);
  });

  const holdsFans = (): boolean => fanSafety.records.keys.length > 0;

  /** `finished` is the work that the deadlines did not wait for. */
  async function stop(closesBroker: boolean): Promise<{ finished: Promise<unknown> }> {
    page?.close();
    alerts.stopWatching();
    const started = performance.now();
    const timeLeft = (deadline: number): number => started + deadline - performance.now();
    const devicesDeadline = holdsFans() ? stopDeadlines.fans : stopDeadlines.devices;
    const [devices, totals] = [manager.stop(), energy.stop()];
    await Promise.all([
      withTimeout(devicesDeadline, devices, undefined),
      withTimeout(stopDeadlines.fans, totals, undefined),
    ]);
    await mqtt.stop(demo ? demoEraseTimeoutMs : Math.min(timeLeft(stopDeadlines.broker), 1000), demo);
    const rest = Promise.all([alerts.store.close(), fanSafety.close(), closesBroker && embedded?.close()]);
    await withTimeout(timeLeft(stopDeadlines.all), rest, undefined);
    const why = fanSafety.heat.danger ? `, since ${fanSafety.heat.danger}` : '';
    for (const fan of fanSafety.records.keys)
      log.warn(`${fan} is not restored${why}; that is done when it is next opened`);
    return { finished: Promise.all([devices, totals, rest]) };
  }

  let stopping: ReturnType<typeof stop> | undefined;
  return {
    holdsFans,
    readingsPerSecond: () =>
      [...registry.devices.values()].reduce(
        (sum, { measured, identity }) => sum + (1000 * measured.length) / identity.interval,
        0,
      ),
    brokerUrl: dialer.displayUrl,
    pageAddress: page?.address,
    settled,
    stop: async () => void (await (stopping ??= stop(true))),
    async handOver(next) {
      const keepsBroker = !next.mqtt.url && isDeepStrictEqual(next.broker, config.broker);
      const { finished } = await (stopping ??= stop(!keepsBroker));
      await finished;
      // A fan that was given back late has its record saved only now.
      await fanSafety.close();
      return { fanSafety, embedded: keepsBroker ? embedded : undefined };
    },
  };
}

import type { Config } from '../../config/schema.js';
import type { Alerts } from '../../core/alerts/alerts.js';
import type { Device } from '../../core/devices/device.js';
import type { Registry } from '../../core/devices/registry.js';
import type { Energy } from '../../core/observers/energy.js';
import type { Log } from '../../util/log.js';
import { withTimeout } from '../../util/time.js';
import { Topics } from '../topics.js';
import { CommandIntake, type Execute } from './commands/intake.js';
import { Audit } from './health/audit.js';
import { Presence } from './health/presence.js';
import { AlertSender } from './publish/alert-sender.js';
import { BirthWatch } from './publish/birth-watch.js';
import { Mirror } from './publish/mirror.js';
import { Outbox } from './publish/outbox.js';
import { eraseAll } from './publish/retained-topics.js';
import { clientIdOf, retainedWill, type Client, type Dialer } from './wire/dial.js';
import { Link } from './wire/link.js';
import { Reconnector } from './wire/reconnector.js';

/** Is told whether the broker can be reached. `down` is called at the start and after each failed attempt. */
export interface BrokerListener {
  up(): void;
  /** `silentForMs`: how long the broker had been silent when that was noticed. */
  down(silentForMs: number): void;
}

export interface MqttSources {
  registry: Registry;
  alerts: Alerts;
  energy: Energy;
  execute: Execute;
  listener: BrokerListener;
}

/** Runs the bridge's MQTT connection: the steps after each connect, the order of messages, and the shutdown. */
export class MqttOutput {
  readonly topics: Topics;
  readonly #connection: Reconnector;
  readonly #presence: Presence;
  readonly #mirror: Mirror;
  readonly #commands: CommandIntake;
  readonly #alerts: AlertSender;
  /** Undefined with the embedded broker, which refuses nothing. */
  readonly #audit: Audit | undefined;
  readonly #outbox: Outbox;
  readonly #birthWatch = new BirthWatch(() => this.#resendAll());
  /** The connection, once the broker's retained topics have been read. */
  #link: Link | undefined;
  /** The connection while the retained topics are still being read. Only readings are sent on it. */
  #startingLink: Link | undefined;
  #commandSubscriptionError: string | undefined;
  #devicesKnown: Promise<unknown> = Promise.resolve();
  #connectionSetup = Promise.resolve();
  #resolveFirstAttempt = (): void => {};
  readonly #firstAttempt = new Promise<void>((resolve) => (this.#resolveFirstAttempt = resolve));

  constructor(
    config: Config,
    readonly dialer: Dialer,
    private readonly sources: MqttSources,
    private readonly log: Log,
  ) {
    const topics = (this.topics = new Topics(config));
    const { registry, alerts, execute } = sources;
    const resend = (): void => this.#resendAll();
    this.#presence = new Presence(topics, resend, log);
    if (config.mqtt.url) this.#audit = new Audit(config, topics, dialer, registry, resend, log);
    this.#mirror = new Mirror(config, topics, registry, sources.energy, alerts, log);
    this.#commands = new CommandIntake(topics, execute, (topic, payload) => this.#send(topic, payload));
    this.#alerts = new AlertSender(alerts.store, topics.alerts);
    this.#outbox = new Outbox(log);
    this.#connection = new Reconnector(
      dialer,
      { clientId: clientIdOf(config), will: retainedWill(topics.status) },
      {
        up: (client) => void (this.#connectionSetup = this.#onConnect(client)),
        down: (silentForMs, hungUp) => this.#onDisconnect(silentForMs, hungUp),
        explainHangUp: async () => (await this.#audit?.explainHangUp()) ?? false,
      },
      log,
    );

    registry.on('changed', (device) => this.#onDeviceChanged(device));
    registry.on('retired', (id) => this.#link && this.#mirror.retire(this.#link, id));
    registry.on('evicted', (device) => this.#mirror.evict(device));
    registry.on('event', (device, event) => {
      this.#send(topics.of(device.id, 'event'), JSON.stringify({ ...event, time: new Date().toISOString() }));
    });
    // The event is sent after the poll's values, so a subscriber that gets it already has the new alert state.
    alerts.on('queued', () => process.nextTick(this.#sendPending));
    alerts.on('absent', () => this.#link && this.#mirror.publishAbsentAlerts(this.#link));
  }

  get connected(): boolean {
    return this.#link !== undefined;
  }

  /** What the broker refuses to do. It can be set while the connection is up. */
  get refusal(): string | undefined {
    return this.#audit?.refusal ?? this.#commandSubscriptionError;
  }

  /** What is wrong with the broker connection, if anything. */
  get problem(): string | undefined {
    return this.refusal ?? this.#presence.problem ?? this.#connection.cause;
  }

  /** No device is treated as absent before `devicesKnown` resolves. */
  start(devicesKnown: Promise<unknown>): void {
    this.#devicesKnown = devicesKnown;
    this.sources.listener.down(0);
    this.#connection.start();
  }

  /** Whether the broker has everything published so far. */
  async delivered(): Promise<boolean> {
    await withTimeout(3000, this.#firstAttempt, undefined);
    const link = this.#link;
    return link !== undefined && this.#mirror.stale.size === 0 && this.#outbox.empty && link.roundTrip(1000);
  }

  /** Publishes `offline`, or leaves that to the will after `timeoutMs`. `eraseTopics` erases all topics instead. */
  async stop(timeoutMs: number, eraseTopics: boolean): Promise<void> {
    // Readings that were already sent must be replaced with `None`, which needs the connection to be ready.
    const deadline = performance.now() + timeoutMs;
    if (this.#startingLink) await withTimeout(timeoutMs / 2, this.#connectionSetup, undefined);
    this.#birthWatch.stop();
    this.#commands.stop();
    this.#sendPending();
    const link = this.#link;
    this.#resetConnection(false);
    const disconnectGracefully = async (): Promise<boolean> => {
      if (!link) return false;
      if (eraseTopics) eraseAll(link, this.topics, await this.#mirror.readBack(link, this.#devicesKnown));
      else link.publish(this.topics.status, 'offline');
      if (!(await link.roundTrip(timeoutMs))) return false;
      await this.#connection.stop(true);
      return true;
    };
    if (!(await withTimeout(deadline - performance.now(), disconnectGracefully(), false)))
      await this.#connection.stop(false);
  }

  async #onConnect(client: Client): Promise<void> {
    const { topics } = this;
    const link = new Link(client, this.#sendPending, (topic, payload) => this.#audit?.onSent(topic, payload));
    this.sources.listener.up();
    this.#alerts.connect();
    client.on('message', (topic, payload, { retain }) => {
      if (topic === topics.birth) this.#birthWatch.onMessage(payload, retain);
      if (payload.length === 0) this.#onEmptyMessage(topic);
      if (!retain) this.#audit?.onMessage(topic);
      this.#presence.onMessage(link, topic, payload, retain);
      this.#commands.receive(topic, payload, retain);
    });
    this.#startingLink = link;
    this.#mirror.resetValues();
    for (const device of this.sources.registry.devices.values()) this.#mirror.sendReadings(link, device);
    if (this.#mirror.discoveryEnabled) void link.subscribe([topics.birth]);
    const [subscribed, retainedByDevice] = await Promise.all([
      link.subscribe([this.#commands.filter]),
      this.#mirror.readBack(link, this.#devicesKnown),
      this.#devicesKnown,
    ]);
    // This is awaited because some brokers handle a publish before a subscription that was sent ahead of it.
    await link.subscribe([...this.#presence.filters, ...(this.#audit ? [topics.alerts] : [])]);
    if (this.#startingLink !== link || !link.open) return;
    this.#startingLink = undefined;
    const subscriptionError = `the broker refuses to pass on commands; let this user read ${topics.base}/#, and restart the bridge`;
    if (!subscribed && !this.#commandSubscriptionError) this.log.warn(subscriptionError);
    this.#commandSubscriptionError = subscribed ? undefined : subscriptionError;
    this.#link = link;
    this.#audit?.connect(link);
    if (this.#mirror.discoveryEnabled) void link.subscribe([topics.discovery('+')]);
    this.#presence.publishInstanceId(link);
    this.#mirror.connect(link, retainedByDevice);
    this.#sendPending();
    this.#resolveFirstAttempt();
  }

  #onEmptyMessage(topic: string): void {
    const device = this.topics.deviceOfDiscovery(topic);
    if (device === undefined) return;
    this.#mirror.markDeleted(device);
    this.#audit?.onDiscoveryErased(device);
  }

  #onDisconnect(silentForMs: number, hungUp: boolean): void {
    this.#resetConnection(hungUp);
    this.#alerts.disconnect();
    this.sources.listener.down(silentForMs);
    this.#resolveFirstAttempt();
  }

  #resetConnection(hungUp: boolean): void {
    this.#link = this.#startingLink = undefined;
    this.#presence.reset();
    this.#mirror.disconnect();
    this.#audit?.disconnect(hungUp);
  }

  #resendAll(): void {
    if (!this.#link) return;
    this.#presence.reset();
    this.#mirror.resetValues();
    this.#mirror.resend(this.#link);
    this.#sendPending();
  }

  #onDeviceChanged(device: Device): void {
    if (this.#startingLink) this.#mirror.sendReadings(this.#startingLink, device);
    this.#mirror.stale.add(device);
    this.#sendPending();
  }

  #send(topic: string, payload: string): void {
    this.#outbox.add(topic, payload);
    this.#sendPending();
  }

  /** Sends everything that is pending, in order, until the connection is congested. */
  readonly #sendPending = (): void => {
    const link = this.#link;
    if (!link?.open || !this.#mirror.sync(link)) return;
    this.#presence.announce(link);
    this.#outbox.send(link);
    this.#alerts.send(link);
  };
}

import type { Config } from '../../config/schema.js';
import type { Alerts } from '../../core/alerts/alerts.js';
import type { Device } from '../../core/devices/device.js';
import type { Energy } from '../../core/observers/energy.js';
import type { Registry } from '../../core/devices/registry.js';
import type { Log } from '../../util/log.js';
import { withTimeout } from '../../util/time.js';
import { Topics } from '../topics.js';
import { AlertSender } from './publish/alert-sender.js';
import { Audit } from './health/audit.js';
import { BirthWatch } from './publish/birth-watch.js';
import { CommandIntake, type Execute } from './commands/intake.js';
import { Reconnector } from './wire/reconnector.js';
import { clientIdOf, type Client, type Dialer } from './wire/dial.js';
import { eraseAll } from './publish/retained-topics.js';
import { Link } from './wire/link.js';
import { Mirror } from './publish/mirror.js';
import { Outbox } from './publish/outbox.js';
import { Presence, willOn } from './health/presence.js';

/** Is told whether the broker can be reached. It hears `down` at the start, and after each failed attempt. */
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

/** The order of things on the broker: what happens on each connect, what is sent first, and the goodbye. */
export class MqttOutput {
  readonly topics: Topics;
  readonly #connection: Reconnector;
  readonly #presence: Presence;
  readonly #mirror: Mirror;
  readonly #commands: CommandIntake;
  readonly #alerts: AlertSender;
  /** Only another's broker can refuse anything. */
  readonly #audit: Audit | undefined;
  readonly #outbox: Outbox;
  readonly #births = new BirthWatch(() => this.#resendAll());
  /** Set once the broker's leftovers have been read. */
  #link: Link | undefined;
  /** Set while they are being read. */
  #earlyLink: Link | undefined;
  #deafness: string | undefined;
  #devicesKnown: Promise<unknown> = Promise.resolve();
  #becomingReady = Promise.resolve();
  #firstOutcome = (): void => {};
  readonly #triedOnce = new Promise<void>((resolve) => (this.#firstOutcome = resolve));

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
      { clientId: clientIdOf(config), will: willOn(topics.status) },
      {
        up: (client) => void (this.#becomingReady = this.#up(client)),
        down: (silentForMs, hungUp) => this.#down(silentForMs, hungUp),
        explainHangUp: async () => (await this.#audit?.explainHangUp()) ?? false,
      },
      log,
    );

    registry.on('changed', (device) => this.#changed(device));
    registry.on('retired', (id) => this.#link && this.#mirror.retire(this.#link, id));
    registry.on('evicted', (device) => this.#mirror.evict(device));
    registry.on('event', (device, event) => {
      this.#send(topics.of(device.id, 'event'), JSON.stringify({ ...event, time: new Date().toISOString() }));
    });
    // After the poll's own values, so that a flow which gets the event finds the state changed.
    alerts.on('queued', () => process.nextTick(this.#pump));
    alerts.on('absent', () => this.#link && this.#mirror.showAbsentAlerts(this.#link));
  }

  get connected(): boolean {
    return this.#link !== undefined;
  }

  /** What the broker will not do, though it may be connected. */
  get refusal(): string | undefined {
    return this.#audit?.refusal ?? this.#deafness;
  }

  /** What is wrong with the broker connection, if anything. */
  get problem(): string | undefined {
    return this.refusal ?? this.#presence.problem ?? this.#connection.cause;
  }

  /** Nothing is judged absent before `devicesKnown` resolves. */
  start(devicesKnown: Promise<unknown>): void {
    this.#devicesKnown = devicesKnown;
    this.sources.listener.down(0);
    this.#connection.start();
  }

  /** Whether the broker has everything published so far. */
  async delivered(): Promise<boolean> {
    await withTimeout(3000, this.#triedOnce, undefined);
    const link = this.#link;
    return link !== undefined && this.#mirror.stale.size === 0 && this.#outbox.empty && link.roundTrip(1000);
  }

  /** Says goodbye within `timeoutMs`, or leaves that to the will. With `leaveNoTrace` it erases its topics instead. */
  async stop(timeoutMs: number, leaveNoTrace: boolean): Promise<void> {
    // Readings that went out early must be taken back, which needs the connection to be ready.
    const deadline = performance.now() + timeoutMs;
    if (this.#earlyLink) await withTimeout(timeoutMs / 2, this.#becomingReady, undefined);
    this.#births.stop();
    this.#commands.stop();
    this.#pump();
    const link = this.#link;
    this.#forgetConnection(false);
    const goodbye = async (): Promise<boolean> => {
      if (!link) return false;
      if (leaveNoTrace) eraseAll(link, this.topics, await this.#mirror.readBack(link, this.#devicesKnown));
      else link.publish(this.topics.status, 'offline');
      if (!(await link.roundTrip(timeoutMs))) return false;
      await this.#connection.stop(true);
      return true;
    };
    if (!(await withTimeout(deadline - performance.now(), goodbye(), false))) await this.#connection.stop(false);
  }

  async #up(client: Client): Promise<void> {
    const { topics } = this;
    const link = new Link(client, this.#pump, (topic, payload) => this.#audit?.sent(topic, payload));
    this.sources.listener.up();
    this.#alerts.connect();
    client.on('message', (topic, payload, { retain }) => {
      if (topic === topics.birth) this.#births.hear(payload, retain);
      if (payload.length === 0) this.#cleared(topic);
      if (!retain) this.#audit?.heard(topic);
      this.#presence.hear(link, topic, payload, retain);
      this.#commands.receive(topic, payload, retain);
    });
    this.#earlyLink = link;
    this.#mirror.resetValues();
    for (const device of this.sources.registry.devices.values()) this.#mirror.sendReadings(link, device);
    if (this.#mirror.announces) void link.subscribe([topics.birth]);
    const [listening, leftovers] = await Promise.all([
      link.subscribe([this.#commands.filter]),
      this.#mirror.readBack(link, this.#devicesKnown),
      this.#devicesKnown,
    ]);
    // Waited for, since some brokers handle a publish before the subscription that was sent ahead of it.
    await link.subscribe([...this.#presence.filters, ...(this.#audit ? [topics.alerts] : [])]);
    if (this.#earlyLink !== link || !link.open) return;
    this.#earlyLink = undefined;
    const deafness = `the broker refuses to pass on commands; let this user read ${topics.base}/#, and restart the bridge`;
    if (!listening && !this.#deafness) this.log.warn(deafness);
    this.#deafness = listening ? undefined : deafness;
    this.#link = link;
    this.#audit?.connect(link);
    if (this.#mirror.announces) void link.subscribe([topics.discovery('+')]);
    this.#presence.sign(link);
    this.#mirror.connect(link, leftovers);
    this.#pump();
    this.#firstOutcome();
  }

  #cleared(topic: string): void {
    const device = this.topics.discovered(topic);
    if (device === undefined) return;
    this.#mirror.noteDeleted(device);
    this.#audit?.erased(device);
  }

  #down(silentForMs: number, hungUp: boolean): void {
    this.#forgetConnection(hungUp);
    this.#alerts.disconnect();
    this.sources.listener.down(silentForMs);
    this.#firstOutcome();
  }

  #forgetConnection(hungUp: boolean): void {
    this.#link = this.#earlyLink = undefined;
    this.#presence.reset();
    this.#mirror.disconnect();
    this.#audit?.disconnect(hungUp);
  }

  #resendAll(): void {
    if (!this.#link) return;
    this.#presence.reset();
    this.#mirror.resetValues();
    this.#mirror.resend(this.#link);
    this.#pump();
  }

  #changed(device: Device): void {
    if (this.#earlyLink) this.#mirror.sendReadings(this.#earlyLink, device);
    this.#mirror.stale.add(device);
    this.#pump();
  }

  #send(topic: string, payload: string): void {
    this.#outbox.add(topic, payload);
    this.#pump();
  }

  /** Sends all that waits, in order, for as long as the broker keeps up. */
  readonly #pump = (): void => {
    const link = this.#link;
    if (!link?.open || !this.#mirror.sync(link)) return;
    this.#presence.announce(link);
    this.#outbox.send(link);
    this.#alerts.send(link);
  };
}

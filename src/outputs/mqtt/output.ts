import type { Config } from '../../config/schema.js';
import type { AlertEvent, Alerts } from '../../core/alerts.js';
import type { Device } from '../../core/device.js';
import type { Energy } from '../../core/energy.js';
import type { FanSafety } from '../../core/fan-safety.js';
import type { Registry } from '../../core/registry.js';
import { limits } from '../../model/limits.js';
import type { Log } from '../../util/log.js';
import { within } from '../../util/time.js';
import { bridgeId, Topics } from '../topics.js';
import { CommandIntake, type Execute } from './commands.js';
import { Connection } from './connection.js';
import { clientIdOf, type Client, type Dialer } from './dial.js';
import { forget, readLeftovers } from './leftovers.js';
import { Link } from './link.js';
import { Mirror } from './mirror.js';
import { TwinWatch } from './twin-watch.js';

export interface MqttSources {
  registry: Registry;
  alerts: Alerts;
  energy: Energy;
  fanSafety: FanSafety;
  execute: Execute;
}

/** The bridge's life on the broker: what it does on each connect, and the messages that are not retained. */
export class MqttOutput {
  readonly topics: Topics;
  readonly #connection: Connection;
  readonly #mirror: Mirror;
  readonly #commands: CommandIntake;
  readonly #twins: TwinWatch;
  /** Set once the broker's leftovers have been read. */
  #link: Link | undefined;
  /** Set while they are being read. */
  #earlyLink: Link | undefined;
  #announcedOnline = false;
  /** Results and events that wait for the broker. The oldest give way. */
  readonly #outbox: [topic: string, payload: string][] = [];
  readonly #alertsInFlight = new Set<AlertEvent>();
  #birthTimer: NodeJS.Timeout | undefined;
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
    this.#mirror = new Mirror(config, topics, registry, sources.energy, log);
    this.#twins = new TwinWatch(config.host, log);
    this.#commands = new CommandIntake(topics, execute, (topic, payload) => this.#send(topic, payload));
    this.#connection = new Connection(
      dialer,
      {
        clientId: clientIdOf(config),
        will: { topic: topics.status, payload: Buffer.from('offline'), qos: 1, retain: true },
      },
      { up: (client) => void (this.#becomingReady = this.#up(client)), down: (silentForMs) => this.#down(silentForMs) },
      log,
    );

    registry.on('changed', (device) => this.#changed(device));
    registry.on('retired', (id) => this.#link && this.#mirror.retire(this.#link, id));
    registry.on('event', (device, event) => {
      this.#send(topics.of(device.id, 'event'), JSON.stringify({ ...event, time: new Date().toISOString() }));
    });
    // After the poll's own values, so that a flow which gets the event finds the state changed.
    alerts.on('queued', () => process.nextTick(this.#pump));
    registry.delivered = () => this.#delivered();
  }

  get connected(): boolean {
    return this.#link !== undefined;
  }

  /** What is wrong with the broker connection, if anything. */
  get problem(): string | undefined {
    return this.#twins.problem ?? this.#connection.cause;
  }

  /** Nothing is judged absent before `devicesKnown` resolves. */
  start(devicesKnown: Promise<unknown>): void {
    this.#devicesKnown = devicesKnown;
    this.sources.fanSafety.brokerIsAway(0);
    this.#connection.start();
  }

  /** Says goodbye within `timeoutMs`, or leaves that to the will. With `eraseAll` it removes every trace instead. */
  async stop(timeoutMs: number, eraseAll: boolean): Promise<void> {
    // Readings that went out early must be taken back, which needs the connection to be ready.
    const deadline = performance.now() + timeoutMs;
    if (this.#earlyLink) await within(timeoutMs / 2, this.#becomingReady, undefined);
    clearTimeout(this.#birthTimer);
    this.#commands.stop();
    this.#pump();
    const link = this.#link;
    this.#link = this.#earlyLink = undefined;
    this.#mirror.disconnect();
    const goodbye = async (): Promise<boolean> => {
      if (!link) return false;
      if (eraseAll) await forget(link, this.topics, 'all');
      else link.publish(this.topics.status, 'offline');
      if (!(await link.roundTrip(timeoutMs))) return false;
      await this.#connection.stop(true);
      return true;
    };
    if (!(await within(deadline - performance.now(), goodbye(), false))) await this.#connection.stop(false);
  }

  async #up(client: Client): Promise<void> {
    const { topics } = this;
    const link = new Link(client, this.#pump);
    this.sources.fanSafety.brokerIsBack();
    const signature = topics.of(bridgeId, 'info');
    client.on('message', (topic, payload, { retain }) => {
      if (topic === topics.birth) this.#hearBirth(!retain && payload.toString() === 'online');
      else if (topic !== signature) this.#commands.receive(topic, payload, retain);
      else if (this.#twins.hear(payload.toString(), retain)) link.publish(signature, this.#twins.payload);
    });
    this.#earlyLink = link;
    this.#mirror.resetValues();
    for (const device of this.sources.registry.devices.values()) this.#mirror.sendReadings(link, device);
    void link.subscribe([topics.birth]);
    const [listening, leftovers] = await Promise.all([
      link.subscribe([this.#commands.filter, signature]),
      readLeftovers(link, topics),
      this.#devicesKnown,
    ]);
    if (this.#earlyLink !== link || !link.open) return;
    this.#earlyLink = undefined;
    if (!listening) this.log.warn(`the broker refuses to pass on commands; let this user read ${topics.base}/#`);
    this.#link = link;
    link.publish(signature, this.#twins.payload);
    this.#mirror.connect(link, leftovers);
    this.#pump();
    this.#firstOutcome();
  }

  #down(silentForMs: number): void {
    this.#link = this.#earlyLink = undefined;
    this.#announcedOnline = false;
    this.#alertsInFlight.clear();
    this.#mirror.disconnect();
    this.sources.fanSafety.brokerIsAway(silentForMs);
    this.#firstOutcome();
  }

  #hearBirth(born: boolean): void {
    if (!born || !this.#mirror.announces) return;
    // Births in quick succession share one answer.
    this.#birthTimer ??= setTimeout(() => {
      this.#birthTimer = undefined;
      if (!this.#link) return;
      this.#announcedOnline = false;
      this.#mirror.resetValues();
      this.#mirror.resend(this.#link);
      this.#pump();
    }, 500);
  }

  #changed(device: Device): void {
    if (this.#earlyLink) this.#mirror.sendReadings(this.#earlyLink, device);
    this.#mirror.stale.add(device);
    this.#pump();
  }

  #send(topic: string, payload: string): void {
    if (this.#outbox.push([topic, payload]) > limits.queuedMessages) this.#outbox.shift();
    this.#pump();
  }

  /** Sends all that waits, in order, for as long as the broker keeps up. */
  readonly #pump = (): void => {
    const link = this.#link;
    if (!link?.open || !this.#mirror.sync(link)) return;
    if (!this.#announcedOnline) link.publish(this.topics.status, 'online');
    this.#announcedOnline = true;
    while (this.#outbox.length > 0 && !link.congested) {
      const [topic, payload] = this.#outbox.shift() ?? [];
      if (topic && payload) link.publish(topic, payload, false);
    }
    this.#sendAlerts(link);
  };

  #sendAlerts(link: Link): void {
    const { alerts } = this.sources;
    for (const event of alerts.undelivered) {
      if (this.#alertsInFlight.size >= 20) return;
      if (this.#alertsInFlight.has(event)) continue;
      this.#alertsInFlight.add(event);
      link.publishReliably(this.topics.alerts, JSON.stringify(event), () => {
        this.#alertsInFlight.delete(event);
        alerts.acknowledge(event);
        this.#pump();
      });
    }
  }

  async #delivered(): Promise<boolean> {
    await within(3000, this.#triedOnce, undefined);
    const link = this.#link;
    return link !== undefined && this.#mirror.stale.size === 0 && this.#outbox.length === 0 && link.roundTrip(1000);
  }
}

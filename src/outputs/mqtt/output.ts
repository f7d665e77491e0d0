import type { Config } from '../../config/schema.js';
import type { Summary } from '../../core/summary/summary.js';
import type { Log } from '../../util/log.js';
import { withTimeout } from '../../util/time.js';
import { Topics } from '../topics.js';
import { CommandIntake, type Execute } from './commands/intake.js';
import { Connection, type ConnectionContext } from './connection.js';
import type { MqttContext } from './context.js';
import { Diagnosis } from './health/diagnosis.js';
import { DuplicateHostWatch } from './health/duplicate-host.js';
import { Mirror } from './publish/mirror.js';
import { OptionalTopic } from './publish/optional-topic.js';
import { Outbox } from './publish/outbox.js';
import { followSummary } from './publish/summary.js';
import type { Client, Dialer } from './wire/dial.js';
import { Reconnector } from './wire/reconnector.js';

export interface MqttSources extends Pick<MqttContext, 'registry' | 'alerts' | 'energy'> {
  summary: Summary;
  execute: Execute;
  /** `down` is called at the start and after each failed attempt, with how long the broker had been silent by then. */
  listener: { up(): void; down(silentForMs: number): void };
}

/** The bridge's MQTT side. It holds what outlasts a connection, and makes a new `Connection` at each connect. */
export class MqttOutput {
  readonly topics: Topics;
  readonly #context: ConnectionContext;
  readonly #reconnector: Reconnector;
  #connection: Connection | undefined;
  #connects = 0;
  #resolveFirstAttempt = (): void => {};
  readonly #firstAttempt = new Promise<void>((resolve) => (this.#resolveFirstAttempt = resolve));

  constructor(
    config: Config,
    nodes: readonly Dialer[],
    private readonly sources: MqttSources,
    log: Log,
  ) {
    const topics = (this.topics = new Topics(config));
    const { registry, alerts, energy, execute } = sources;
    const context = { config, topics, log, registry, alerts, energy };
    const mirror = new Mirror(context);
    const diagnosis = new Diagnosis(context, () => this.#reconnector.node);
    this.#context = {
      ...context,
      mirror,
      diagnosis,
      commands: new CommandIntake(topics, execute, (topic, payload) => this.#send(topic, payload)),
      duplicateHost: new DuplicateHostWatch(topics.host, log),
      optionalTopics: topics.optional.map((topic) => new OptionalTopic(topic, log)),
      outbox: new Outbox(log),
      devicesKnown: Promise.resolve(),
    };
    this.#reconnector = new Reconnector(this.#context, nodes, this.#onConnect, this.#onDisconnect);

    registry.on('changed', ({ id }) => this.#onDeviceChanged(id));
    registry.on('retired', (id) => this.#onDeviceChanged(id));
    registry.on('evicted', ({ id }) => mirror.evict(id));
    registry.on('event', (device, event) => {
      this.#send(topics.of(device.id, 'event'), JSON.stringify({ ...event, time: new Date().toISOString() }));
    });
    // The event is sent after the poll's values, so a subscriber that gets it already has the new alert state.
    alerts.on('queued', () => process.nextTick(() => this.#connection?.sendPending()));
    alerts.on('absent', () => alerts.absent.forEach(({ device }) => this.#onDeviceChanged(device)));
    followSummary(sources.summary, config, (payload) => this.retain(topics.summary, payload));
  }

  /** `url` is the node in use or tried last. `refusal` can be set while connected; `problem` is any kind of fault. */
  get status() {
    const { node, cause } = this.#reconnector;
    const refusal = this.#context.diagnosis.refusal ?? this.#connection?.refusal;
    const problem = refusal ?? this.#context.duplicateHost.problem ?? cause;
    return { url: node.displayUrl, connected: this.#connection?.phase === 'ready', refusal, problem };
  }

  /** No device is treated as absent before `devicesKnown` resolves. */
  start(devicesKnown: Promise<unknown>): void {
    this.#context.devicesKnown = devicesKnown;
    this.sources.listener.down(0);
    this.#reconnector.start();
  }

  /** Publishes `payload` retained on one of `topics.optional`, now and whenever everything is sent again. */
  retain(topic: string, payload: string): void {
    this.#context.optionalTopics.find((optional) => optional.topic === topic)?.reset(payload);
    this.#connection?.sendPending();
  }

  /** Whether the broker has everything published so far. */
  async delivered(): Promise<boolean> {
    await withTimeout(3000, this.#firstAttempt, undefined);
    return this.#connection?.delivered() ?? false;
  }

  /** Publishes `offline`, or leaves that to the will after `timeoutMs`. `eraseTopics` erases all topics instead. */
  async stop(timeoutMs: number, eraseTopics: boolean): Promise<void> {
    const disconnectGracefully = async (): Promise<void> => {
      if (await this.#connection?.finish(timeoutMs / 2, eraseTopics)) await this.#reconnector.stop(true);
    };
    this.#context.commands.stop();
    await withTimeout(timeoutMs, disconnectGracefully(), undefined);
    await this.#reconnector.stop(false);
  }

  readonly #onConnect = (client: Client): void => {
    this.sources.listener.up();
    this.#context.alerts.store.setBrokerConnected(true);
    this.#connection = new Connection(client, this.#context, ++this.#connects === 1);
    void this.#connection.started.then(this.#resolveFirstAttempt);
  };

  readonly #onDisconnect = (silentForMs: number): void => {
    this.#connection = undefined;
    this.#context.alerts.store.setBrokerConnected(false);
    this.sources.listener.down(silentForMs);
    this.#resolveFirstAttempt();
  };

  #onDeviceChanged(id: string): void {
    this.#context.mirror.markStale(id);
    this.#connection?.sendPending();
  }

  #send(topic: string, payload: string): void {
    this.#context.outbox.add(topic, payload);
    this.#connection?.sendPending();
  }
}

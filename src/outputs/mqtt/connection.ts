import type { AlertEvent } from '../../core/alerts/store.js';
import { Backoff, withTimeout } from '../../util/time.js';
import { bridgeId } from '../topics.js';
import type { CommandIntake } from './commands/intake.js';
import type { MqttContext } from './context.js';
import { Audit } from './health/audit.js';
import type { Diagnosis } from './health/diagnosis.js';
import type { DuplicateHostWatch } from './health/duplicate-host.js';
import type { Mirror } from './publish/mirror.js';
import type { OptionalTopic } from './publish/optional-topic.js';
import type { Outbox } from './publish/outbox.js';
import { eraseAll, type RetainedByDevice } from './publish/retained-topics.js';
import { readCrashedSummary } from './publish/summary.js';
import { hostFraction, type Client } from './wire/dial.js';
import { Link } from './wire/link.js';

/** What outlasts a connection. */
export interface ConnectionContext extends MqttContext {
  mirror: Mirror;
  commands: CommandIntake;
  outbox: Outbox;
  diagnosis: Diagnosis;
  duplicateHost: DuplicateHostWatch;
  optionalTopics: OptionalTopic[];
  devicesKnown: Promise<unknown>;
}

const maxAlertsInFlight = 20;
/** Hosts answer Home Assistant's birth message at different moments of this span. */
const birthSpreadMs = 4500;
/** Another bridge with this host shows itself within this time, even from its longest back-off. */
const aloneAfterMs = 45_000;
/** Repeated corrections of the status back off. The back-off is reset after this long without one. */
const correctionResetMs = 120_000;

/** One connection of the bridge to the broker. Its state and its timers end with it. */
export class Connection {
  /** While the broker's retained topics are being read, only readings are sent. */
  phase: 'reading' | 'ready' | 'finished' = 'reading';
  refusal: string | undefined;
  readonly started: Promise<void>;
  readonly #link: Link;
  /** Undefined with the embedded broker, which refuses nothing. */
  readonly #audit: Audit | undefined;
  readonly #alertsInFlight = new Set<AlertEvent>();
  readonly #corrections = new Backoff(200, 30_000);
  #correctedAt = -Infinity;
  #sentOnline = false;
  #heardOffline = false;

  constructor(
    client: Client,
    private readonly context: ConnectionContext,
    private readonly isFirst: boolean,
  ) {
    this.#link = new Link(client, this.sendPending, (topic, payload) => this.#audit?.onSent(topic, payload));
    if (context.config.mqtt.url) this.#audit = new Audit(this.#link, context, this.#resend);
    client.on('message', (topic, payload, { retain }) => this.#onMessage(topic, payload, retain));
    this.started = this.#start();
  }

  /** Sends everything that is pending, in order, until the link is congested. */
  readonly sendPending = (): void => {
    const { mirror, topics, outbox, optionalTopics } = this.context;
    const link = this.#link;
    if (this.phase === 'reading') return mirror.sendReadings(link);
    if (this.phase !== 'ready' || !link.open || !mirror.sync(link)) return;
    for (const topic of optionalTopics) topic.send(link);
    if (!this.#sentOnline) link.publish(topics.status, 'online');
    this.#sentOnline = true;
    outbox.send(link);
    this.#sendAlerts();
  };

  async delivered(): Promise<boolean> {
    const { mirror, outbox } = this.context;
    return this.phase === 'ready' && mirror.synced && outbox.empty && withTimeout(1000, this.#link.roundTrip(), false);
  }

  /** Sends the last messages, and returns whether the broker has them. */
  async finish(startTimeoutMs: number, eraseTopics: boolean): Promise<boolean> {
    const { mirror, topics, devicesKnown } = this.context;
    const link = this.#link;
    // Readings that were already sent must be replaced with `None`, which needs the connection to be ready.
    await withTimeout(startTimeoutMs, this.started, undefined);
    if (this.phase !== 'ready') return false;
    this.sendPending();
    this.phase = 'finished';
    link.cancelTimers();
    if (eraseTopics) await eraseAll(link, topics, await mirror.readBack(link, devicesKnown));
    else link.publish(topics.status, 'offline');
    return link.roundTrip();
  }

  async #start(): Promise<void> {
    const { config, topics, mirror, devicesKnown, log } = this.context;
    const link = this.#link;
    this.#resend();
    if (config.homeassistant.enabled) void link.subscribe([topics.birth]);
    const commands = link.subscribe([topics.commands]);
    // Only the first connection looks, so a broker that disconnects for this topic does so once.
    const crashed = this.isFirst ? readCrashedSummary(link, topics.summary) : undefined;
    const [getsCommands, retained, summary] = await Promise.all([
      commands,
      mirror.readBack(link, devicesKnown),
      crashed,
      devicesKnown,
    ]);
    // This is awaited because some brokers handle a publish before a subscription that was sent ahead of it.
    await link.subscribe([topics.status, topics.of(bridgeId, 'info'), ...(this.#audit ? [topics.alerts] : [])]);
    if (!link.open) return;
    if (!getsCommands) {
      this.refusal = `the broker refuses to pass on commands; let this user read ${topics.base}/#, and restart the bridge`;
      log.warn(this.refusal);
    }
    if (config.homeassistant.enabled) void link.subscribe([topics.discovery('+')]);
    this.#publishInstanceId();
    if (!this.context.duplicateHost.problem) this.#adopt(retained);
    // Readings that a crash left would look live from `online` until the first summary.
    if (summary && !this.context.duplicateHost.problem) link.publish(topics.summary, summary);
    this.phase = 'ready';
    this.sendPending();
  }

  /** A bridge that stops sets its devices offline. So one that is online is left by a crash, or is another bridge's. */
  #adopt(retained: RetainedByDevice): void {
    const { mirror, duplicateHost } = this.context;
    mirror.adopt(retained);
    if (![...retained.values()].some(({ payloads }) => payloads.get('status') === 'online')) mirror.allowRemoval();
    this.#link.after('alone', aloneAfterMs, () => {
      if (!duplicateHost.problem) mirror.allowRemoval();
      this.sendPending();
    });
  }

  #onMessage(topic: string, payload: Buffer, replayed: boolean): void {
    const { config, topics, mirror, commands, duplicateHost } = this.context;
    commands.receive(topic, payload, replayed);
    if (topic === topics.of(bridgeId, 'info') && duplicateHost.onMessage(payload.toString(), replayed)) {
      mirror.disown();
      this.#publishInstanceId();
      // The other bridge has set this one's devices offline, since it took them for absent ones of its own.
      this.#link.after('resend', 1000, this.#resend);
    }
    if (replayed) return;
    this.#audit?.onMessage(topic, payload);
    if (payload.length === 0) mirror.markDeleted(topics.deviceOfDiscovery(topic));
    if (topic === topics.status) this.#onStatus(payload.toString());
    if (topic === topics.birth && payload.toString() === 'online')
      this.#link.after('resend', 500 + birthSpreadMs * hostFraction(config, 'birth'), this.#resend);
  }

  /** Only `offline` is corrected. A bridge sends it only when it stops, so two bridges cannot loop on it. */
  #onStatus(status: string): void {
    this.#heardOffline = status === 'offline';
    if (!this.#heardOffline || this.phase !== 'ready') return;
    const isFirst = performance.now() - this.#correctedAt > correctionResetMs;
    if (isFirst) this.#corrections.reset();
    this.#link.after('correction', this.#corrections.next(), () => {
      if (!this.#heardOffline) return;
      if (isFirst)
        this.context.log.info('a late will or another bridge set the status to offline; everything is published again');
      this.#correctedAt = performance.now();
      this.#publishInstanceId();
      this.#resend();
    });
  }

  #publishInstanceId(): void {
    this.#link.publish(this.context.topics.of(bridgeId, 'info'), this.context.duplicateHost.payload);
  }

  /** Sends everything, as if nothing had been sent yet. */
  readonly #resend = (): void => {
    this.#sentOnline = false;
    for (const part of [this.context.mirror, ...this.context.optionalTopics]) part.reset();
    this.sendPending();
  };

  /** Sends alert events at QoS 1, oldest first. Each stays saved until the broker has acknowledged it. */
  #sendAlerts(): void {
    const { alerts, topics } = this.context;
    for (const event of alerts.store.undelivered) {
      if (this.#alertsInFlight.size >= maxAlertsInFlight || !this.#link.open) return;
      if (this.#alertsInFlight.has(event)) continue;
      this.#alertsInFlight.add(event);
      this.#link.publishAtLeastOnce(topics.alerts, JSON.stringify(event), () => {
        this.#alertsInFlight.delete(event);
        alerts.store.acknowledge(event);
        this.#sendAlerts();
      });
    }
  }
}

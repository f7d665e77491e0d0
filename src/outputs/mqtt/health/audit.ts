import type { Config } from '../../../config/schema.js';
import type { Registry } from '../../../core/devices/registry.js';
import { FaultLog, type Log } from '../../../util/log.js';
import { Backoff } from '../../../util/time.js';
import { bridgeId, type Topics } from '../../topics.js';
import { awaitMessages, readRetainedPayloads } from '../wire/await-messages.js';
import type { Dialer } from '../wire/dial.js';
import type { Link } from '../wire/link.js';

/** The delay before a check, so that one check covers messages that were published together. */
const checkDelayMs = 1000;

/**
 * Detects a broker that accepts messages but does not deliver them. After devices are published, it reads a sample
 * back. Only if something is missing does it run `probeBroker` to find the cause.
 */
export class Audit {
  /** What the broker refuses to do, and how to fix that. */
  refusal: string | undefined;
  readonly #fault: FaultLog;
  readonly #retry = new Backoff(15_000, 600_000);
  /** The largest status, info and discovery message on this connection. */
  readonly #samples = new Map<string, { topic: string; bytes: number }>();
  /** Topics that the bridge subscribes to, on which its own message has not come back yet. */
  readonly #awaitedEchoes = new Set<string>();
  #changes = 0;
  /** Everything was sent again because a topic was missing and the probe found no cause. */
  #hasResent = false;
  #link: Link | undefined;
  #timer: NodeJS.Timeout | undefined;
  #retryTimer: NodeJS.Timeout | undefined;
  #cachedProbe: { refusal: Promise<string | undefined>; expiresAt: number } | undefined;

  /** `resend` publishes everything again, because a broker's settings can be fixed while it stays connected. */
  constructor(
    private readonly config: Config,
    private readonly topics: Topics,
    private readonly dialer: Dialer,
    private readonly registry: Registry,
    private readonly resend: () => void,
    log: Log,
  ) {
    this.#fault = new FaultLog(log);
  }

  connect(link: Link): void {
    this.#link = link;
  }

  /** `hungUp`: the broker ended the connection, which may be its way of refusing. */
  disconnect(hungUp: boolean): void {
    if (!hungUp) this.refusal = this.#cachedProbe = undefined;
    clearTimeout(this.#timer);
    clearTimeout(this.#retryTimer);
    this.#link = this.#timer = undefined;
    this.#samples.clear();
    this.#awaitedEchoes.clear();
    this.#hasResent = false;
  }

  onSent(topic: string, payload: string): void {
    const { topics } = this;
    const lastLevel = topic.slice(topic.lastIndexOf('/') + 1);
    const subtopic = topics.split(topic)?.subtopic;
    if (topic === topics.status || topic === topics.alerts) {
      this.#awaitedEchoes.add(topic);
    } else if (topic !== topics.of(bridgeId, 'info') && (subtopic === 'info' || subtopic === 'status' || !subtopic)) {
      const bytes = Buffer.byteLength(payload);
      const largest = this.#samples.get(lastLevel);
      if (!largest || largest.topic === topic || bytes > largest.bytes) this.#samples.set(lastLevel, { topic, bytes });
      if (bytes === 0 && this.#samples.get(lastLevel)?.topic === topic) this.#samples.delete(lastLevel);
    } else return;
    this.#changes++;
    this.#scheduleCheck();
  }

  /** A device's discovery message was erased, as by `forget`, and its other topics may follow. */
  onDiscoveryErased(device: string): void {
    const { topics } = this;
    const deviceTopics = [topics.discovery(device), topics.of(device, 'info'), topics.of(device, 'status')];
    for (const [lastLevel, { topic }] of this.#samples)
      if (deviceTopics.includes(topic)) this.#samples.delete(lastLevel);
    this.#changes++;
  }

  onMessage(topic: string): void {
    this.#awaitedEchoes.delete(topic);
  }

  /** Probes for why the broker closed the connection. If it finds a refusal, it logs that and returns true. */
  async explainHangUp(): Promise<boolean> {
    const refusal = await this.#probe();
    if (refusal) this.#reportRefusal(refusal);
    return refusal !== undefined;
  }

  #scheduleCheck(): void {
    if (this.#link) this.#timer ??= setTimeout(() => void this.#check(), checkDelayMs);
  }

  async #check(): Promise<void> {
    const link = this.#link;
    if (!link) return;
    const sizes = new Map(Array.from(this.#samples.values(), ({ topic, bytes }) => [topic, bytes]));
    const expected = [...sizes.keys(), ...this.#topicOfEachKind()];
    const echoes = [...this.#awaitedEchoes];
    const changes = this.#changes;
    const [retained, echoed] = await Promise.all([
      readRetainedPayloads(link, expected),
      awaitMessages(link, echoes, () => {}),
    ]);
    const brokerResponds = await link.roundTrip(10_000);
    if (link !== this.#link) return;
    this.#timer = undefined;
    // What was published meanwhile may have removed a topic.
    const unchanged = changes === this.#changes;
    const missing =
      echoes.find((topic) => !echoed.has(topic)) ?? expected.find((topic) => unchanged && !retained.has(topic));
    // A broker that drops an oversized message still retains the previous one.
    const outdated = [...sizes].some(([topic, bytes]) => retained.get(topic)?.length !== bytes);
    const isConclusive = brokerResponds && !link.congested;
    if (!isConclusive || !unchanged) this.#scheduleCheck();
    if (isConclusive && (unchanged || missing || outdated)) await this.#handleCheckResult(link, missing, outdated);
  }

  async #handleCheckResult(link: Link, missing: string | undefined, outdated: boolean): Promise<void> {
    const probedRefusal = missing || outdated ? await this.#probe() : undefined;
    if (link !== this.#link) return;
    // Another client may have erased the topic, so send it once more before reporting the broker.
    if (missing && !probedRefusal && !this.#hasResent) {
      this.#hasResent = true;
      return this.resend();
    }
    const refusal =
      probedRefusal ?? (missing && `the broker does not pass on ${missing}; let this user read and write it`);
    clearTimeout(this.#retryTimer);
    if (refusal) {
      this.#reportRefusal(refusal);
      this.#retryTimer = setTimeout(this.resend, (this.#cachedProbe?.expiresAt ?? 0) - performance.now());
    } else {
      if (this.refusal) this.refusal = this.#cachedProbe = undefined;
      this.#hasResent = false;
      this.#retry.reset();
      this.#fault.end('the broker now passes everything on');
    }
  }

  #topicOfEachKind(): string[] {
    const byKind = new Map<string, string>();
    for (const device of this.registry.devices.values()) {
      for (const { channel, key } of device.online ? device.liveChannels : []) {
        if (!byKind.has(channel.kind)) byKind.set(channel.kind, this.topics.of(device.id, key));
      }
    }
    return [...byKind.values()];
  }

  #reportRefusal(refusal: string): void {
    this.refusal = refusal;
    this.#fault.report(refusal);
  }

  /** A probe opens extra connections, so its result is cached, for longer each time. */
  #probe(): Promise<string | undefined> {
    const now = performance.now();
    if (this.#cachedProbe && now < this.#cachedProbe.expiresAt) return this.#cachedProbe.refusal;
    const refusal = Promise.all([import('./probe/broker-probe.js'), import('./probe/requirements.js')])
      .then(([{ probeBroker }, { brokerRequirements }]) =>
        probeBroker(this.config, this.dialer, brokerRequirements(this.config, this.registry.devices.values())),
      )
      .then(
        (result) => result.refusal,
        () => undefined,
      );
    this.#cachedProbe = { refusal, expiresAt: now + this.#retry.next() };
    return refusal;
  }
}

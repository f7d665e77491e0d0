import { bridgeId } from '../../topics.js';
import type { MqttContext } from '../context.js';
import { awaitMessages, readRetainedPayloads } from '../wire/await-messages.js';
import type { Link } from '../wire/link.js';
import type { Diagnosis } from './diagnosis.js';

/** The delay before a check, so that one check covers messages that were published together. */
const checkDelayMs = 1000;

/**
 * Detects a broker that accepts one connection's messages but does not deliver them. After devices are published, it
 * reads a sample back. Only if something is missing does it ask for a diagnosis.
 */
export class Audit {
  /** The largest status, info and discovery message, by the last level of its topic. */
  readonly #samples = new Map<string, { device: string; topic: string; bytes: number }>();
  /** Topics that the bridge subscribes to, on which its own message has not come back yet. */
  readonly #awaitedEchoes = new Set<string>();
  #changes = 0;
  /** Everything was sent again because the last check found a topic missing or outdated. */
  #hasResent = false;

  /** `resend` publishes everything again, because a broker's settings can be fixed while it stays connected. */
  constructor(
    private readonly link: Link,
    private readonly context: MqttContext & { diagnosis: Diagnosis },
    private readonly resend: () => void,
  ) {}

  onSent(topic: string, payload: string): void {
    const { topics } = this.context;
    const { device = topics.deviceOfDiscovery(topic), subtopic = 'config' } = topics.split(topic) ?? {};
    if (topic === topics.status || topic === topics.alerts) this.#awaitedEchoes.add(topic);
    else if (device === undefined || subtopic.includes('/') || topic === topics.of(bridgeId, 'info')) return;
    else {
      const bytes = Buffer.byteLength(payload);
      const largest = this.#samples.get(subtopic) ?? { topic, bytes };
      if (largest.topic === topic && bytes === 0) this.#samples.delete(subtopic);
      else if (largest.topic === topic || bytes > largest.bytes) this.#samples.set(subtopic, { device, topic, bytes });
    }
    this.#changes++;
    this.#scheduleCheck();
  }

  onMessage(topic: string, payload: Buffer): void {
    this.#awaitedEchoes.delete(topic);
    // If a device's discovery message was erased, as by `forget`, its other topics may follow.
    const erased = payload.length === 0 && this.context.topics.deviceOfDiscovery(topic);
    if (!erased) return;
    for (const [level, { device }] of this.#samples) if (device === erased) this.#samples.delete(level);
    this.#changes++;
  }

  #scheduleCheck(): void {
    this.link.after('audit', checkDelayMs, () => this.#check());
  }

  async #check(): Promise<void> {
    const { link } = this;
    const { diagnosis } = this.context;
    const samples = [...this.#samples.values()];
    const expected = [...samples.map(({ topic }) => topic), ...this.#topicOfEachKind()];
    const echoes = [...this.#awaitedEchoes];
    const changes = this.#changes;
    const [retained, echoed] = await Promise.all([readRetainedPayloads(link, expected), awaitMessages(link, echoes)]);
    const lostEcho = echoes.find((topic) => !echoed.has(topic));
    // What was published meanwhile may have removed a topic.
    if (link.congested || (changes !== this.#changes && !lostEcho)) return this.#scheduleCheck();
    const missing = lostEcho ?? expected.find((topic) => !retained.has(topic));
    // A broker that drops an oversized message still retains the previous one.
    const outdated = samples.some(({ topic, bytes }) => retained.get(topic)?.length !== bytes);
    // Another client may have erased the topic, or a cluster lost it in an election, so it is first sent once more.
    const resendsFirst = !this.#hasResent;
    this.#hasResent = missing !== undefined || outdated;
    if (this.#hasResent && resendsFirst) return this.resend();
    const probed = link.open && this.#hasResent ? await diagnosis.probe() : undefined;
    if (!link.open) return;
    diagnosis.report(probed ?? (missing && `the broker does not pass on ${missing}; let this user read and write it`));
    if (diagnosis.refusal) link.after('refusal', diagnosis.nextProbeAt - performance.now(), this.resend);
  }

  #topicOfEachKind(): string[] {
    const byKind = new Map<string, string>();
    for (const { id, online, liveChannels } of this.context.registry.devices.values()) {
      for (const { channel, key } of online ? liveChannels : [])
        if (!byKind.has(channel.kind)) byKind.set(channel.kind, this.context.topics.of(id, key));
    }
    return [...byKind.values()];
  }
}

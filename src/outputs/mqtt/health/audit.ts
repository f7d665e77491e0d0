import type { Config } from '../../../config/schema.js';
import type { Registry } from '../../../core/devices/registry.js';
import { FaultLog, type Log } from '../../../util/log.js';
import { Backoff } from '../../../util/time.js';
import { bridgeId, type Topics } from '../../topics.js';
import type { Dialer } from '../wire/dial.js';
import { hear, readRetained } from '../wire/await-messages.js';
import type { Link } from '../wire/link.js';

/** Messages that are published together are looked for together. */
const lookAfterMs = 1000;

/**
 * Notices a broker that takes messages and does not pass them on. After devices are described it reads a sample
 * back, and only if something is amiss does it run the proof of `check`, for the cause.
 */
export class Audit {
  /** What the broker will not do, with the mend. */
  refusal: string | undefined;
  readonly #fault: FaultLog;
  readonly #retry = new Backoff(15_000, 600_000);
  /** The largest status, info and discovery message on this connection. */
  readonly #samples = new Map<string, { topic: string; bytes: number }>();
  /** Topics that the bridge subscribes to, on which its own message has not come back yet. */
  readonly #unechoed = new Set<string>();
  #changes = 0;
  /** Everything was sent again, since a topic was missing and the proof found no cause. */
  #gaveSecondChance = false;
  #link: Link | undefined;
  #timer: NodeJS.Timeout | undefined;
  #retryTimer: NodeJS.Timeout | undefined;
  #proof: { refusal: Promise<string | undefined>; goodUntil: number } | undefined;

  /** `resend` publishes everything again, since a broker can be mended without closing its connections. */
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
    if (!hungUp) this.refusal = this.#proof = undefined;
    clearTimeout(this.#timer);
    clearTimeout(this.#retryTimer);
    this.#link = this.#timer = undefined;
    this.#samples.clear();
    this.#unechoed.clear();
    this.#gaveSecondChance = false;
  }

  sent(topic: string, payload: string): void {
    const { topics } = this;
    const sort = topic.slice(topic.lastIndexOf('/') + 1);
    const below = topics.split(topic)?.below;
    if (topic === topics.status || topic === topics.alerts) {
      this.#unechoed.add(topic);
    } else if (topic !== topics.of(bridgeId, 'info') && (below === 'info' || below === 'status' || !below)) {
      const bytes = Buffer.byteLength(payload);
      const largest = this.#samples.get(sort);
      if (!largest || largest.topic === topic || bytes > largest.bytes) this.#samples.set(sort, { topic, bytes });
      if (bytes === 0 && this.#samples.get(sort)?.topic === topic) this.#samples.delete(sort);
    } else return;
    this.#changes++;
    this.#lookSoon();
  }

  /** A device's discovery message was erased, as by `forget`, and its other topics may follow. */
  erased(device: string): void {
    const { topics } = this;
    const its = [topics.discovery(device), topics.of(device, 'info'), topics.of(device, 'status')];
    for (const [sort, { topic }] of this.#samples) if (its.includes(topic)) this.#samples.delete(sort);
    this.#changes++;
  }

  heard(topic: string): void {
    this.#unechoed.delete(topic);
  }

  /** Whether the broker has a reason to hang up. The reason is then logged, and kept in `refusal`. */
  async explainHangUp(): Promise<boolean> {
    const refusal = await this.#prove();
    if (refusal) this.#refuse(refusal);
    return refusal !== undefined;
  }

  #lookSoon(): void {
    if (this.#link) this.#timer ??= setTimeout(() => void this.#look(), lookAfterMs);
  }

  async #look(): Promise<void> {
    const link = this.#link;
    if (!link) return;
    const sizes = new Map(Array.from(this.#samples.values(), ({ topic, bytes }) => [topic, bytes]));
    const expected = [...sizes.keys(), ...this.#readingOfEachKind()];
    const echoes = [...this.#unechoed];
    const changes = this.#changes;
    const [held, echoed] = await Promise.all([readRetained(link, expected), hear(link, echoes, () => {})]);
    const answers = await link.roundTrip(10_000);
    if (link !== this.#link) return;
    this.#timer = undefined;
    // What was published meanwhile may have removed a topic.
    const unchanged = changes === this.#changes;
    const missing =
      echoes.find((topic) => !echoed.has(topic)) ?? expected.find((topic) => unchanged && !held.has(topic));
    // A broker that drops a message for its size still holds the one before.
    const outdated = [...sizes].some(([topic, bytes]) => held.get(topic)?.length !== bytes);
    const sure = answers && !link.congested;
    if (!sure || !unchanged) this.#lookSoon();
    if (sure && (unchanged || missing || outdated)) await this.#judge(link, missing, outdated);
  }

  async #judge(link: Link, missing: string | undefined, outdated: boolean): Promise<void> {
    const proven = missing || outdated ? await this.#prove() : undefined;
    if (link !== this.#link) return;
    // Another client may have erased the topic, which is no fault of the broker's.
    if (missing && !proven && !this.#gaveSecondChance) {
      this.#gaveSecondChance = true;
      return this.resend();
    }
    const refusal = proven ?? (missing && `the broker does not pass on ${missing}; let this user read and write it`);
    clearTimeout(this.#retryTimer);
    if (refusal) {
      this.#refuse(refusal);
      this.#retryTimer = setTimeout(this.resend, (this.#proof?.goodUntil ?? 0) - performance.now());
    } else {
      if (this.refusal) this.refusal = this.#proof = undefined;
      this.#gaveSecondChance = false;
      this.#retry.reset();
      this.#fault.end('the broker now passes everything on');
    }
  }

  #readingOfEachKind(): string[] {
    const byKind = new Map<string, string>();
    for (const device of this.registry.devices.values()) {
      for (const { channel, key } of device.online ? device.liveChannels : []) {
        if (!byKind.has(channel.kind)) byKind.set(channel.kind, this.topics.of(device.id, key));
      }
    }
    return [...byKind.values()];
  }

  #refuse(refusal: string): void {
    this.refusal = refusal;
    this.#fault.report(refusal);
  }

  /** A proof takes connections of its own, so its answer is reused, for longer each time. */
  #prove(): Promise<string | undefined> {
    const now = performance.now();
    if (this.#proof && now < this.#proof.goodUntil) return this.#proof.refusal;
    const refusal = Promise.all([import('./probe/prove.js'), import('./probe/needs.js')])
      .then(([{ proveBroker }, { needsOf }]) =>
        proveBroker(this.config, this.dialer, needsOf(this.config, this.registry.devices.values())),
      )
      .then(
        (proof) => proof.refusal,
        () => undefined,
      );
    this.#proof = { refusal, goodUntil: now + this.#retry.next() };
    return refusal;
  }
}

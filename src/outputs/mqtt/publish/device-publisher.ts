import { createHash } from 'node:crypto';
import type { Config } from '../../../config/schema.js';
import type { Device } from '../../../core/devices/device.js';
import type { LiveChannel } from '../../../core/devices/live-channels.js';
import { formatValue, type Value } from '../../../model/channel.js';
import { Announcer, platformsIn } from '../../homeassistant/announcer.js';
import { deviceDiscovery, type Discovery } from '../../homeassistant/discovery.js';
import { deviceInfo } from '../../info.js';
import type { Topics } from '../../topics.js';
import { publishAbsent } from './absent-device.js';
import { encodeTopic } from '../wire/publish-batch.js';
import { deadbandOf, withinDeadband, type Deadband } from './deadbands.js';
import type { Leftover } from './retained-topics.js';
import type { Link } from '../wire/link.js';

/** A point's topic, and what was last sent to it. */
interface Slot {
  live: LiveChannel;
  topic: Buffer;
  deadband: Deadband;
  value: Value;
  /** Undefined if nothing was sent on this connection. */
  text: string | undefined;
  sentAt: number;
}

/**
 * Brings the broker up to date with one device. It compares and does not queue, so any
 * number of calls may be skipped while the broker is away or slow.
 */
export class DevicePublisher {
  #link: Link | undefined;
  #slots: Slot[] = [];
  /** The layouts that the slots, and the discovery and info messages, were last made for. */
  #slotted: number | undefined;
  #described: number | undefined;
  /** Keys that may still be retained though the device no longer has them. */
  readonly #dropped = new Set<string>();
  #status: string | undefined;
  #cause: string | undefined;
  #polls = 0;
  /** What an earlier run left, until the device says what it has now. */
  #leftover: Leftover | undefined;
  /** Fingerprints, since the messages themselves are large and seldom needed. */
  #sent = { info: '', discovery: '' };
  /** The user has deleted it in Home Assistant, so it is not announced again until it is online. */
  #deleted = false;
  readonly #announcer: Announcer | undefined;

  constructor(
    private readonly device: Device,
    private readonly topics: Topics,
    private readonly config: Config,
  ) {
    const publish = (payload: string): void => this.#link?.publish(topics.discovery(device.id), payload);
    if (config.homeassistant.enabled) this.#announcer = new Announcer(() => this.#discovery(), publish);
  }

  /** What is published for the device until its first poll. */
  get leftover(): Leftover {
    return (this.#leftover ??= { topics: new Map() });
  }

  /** Makes the next `sync` send status, info and discovery. */
  reset(leftover?: Leftover): void {
    this.#leftover = leftover ?? this.#leftover;
    this.#described = this.#status = undefined;
    this.#sent = { info: '', discovery: '' };
  }

  /** Makes every value be sent again. */
  resetValues(): void {
    for (const slot of this.#slots) slot.text = undefined;
  }

  noteDeleted(): void {
    this.#deleted = true;
    if (this.#leftover) this.#leftover.discovery = undefined;
    this.#announcer?.cancel();
  }

  disconnect(): void {
    this.#announcer?.cancel();
  }

  sync(link: Link): void {
    const { device, topics } = this;
    this.#link = link;
    const status = device.online ? 'online' : 'offline';
    const statusChanged = status !== this.#status;
    const causeChanged = statusChanged || device.offlineCause !== this.#cause;
    this.#status = status;
    this.#cause = device.offlineCause;
    if (this.#deleted && statusChanged && device.online) {
      this.#deleted = false;
      this.#described = undefined;
      this.#sent.discovery = '';
    }

    // Until its first poll a device may not have said all that it is, so what an earlier run left stands.
    if (device.stats.polls === 0) {
      if (!causeChanged) return;
      const info = deviceInfo(device);
      const news = this.leftover.topics.has('info')
        ? { driver: info.driver, source: info.source, cause: info.cause }
        : info;
      // Among the leftovers they are cleared or taken over like any other topic.
      for (const key of device.diagnostics?.keys() ?? []) this.leftover.topics.set(key, 'None');
      publishAbsent(link, topics, device.id, this.leftover, news, device.diagnostics);
      return;
    }

    if (statusChanged && !device.online) link.publish(topics.of(device.id, 'status'), status);
    const laidOutAnew = device.layoutVersion !== this.#described;
    if (laidOutAnew) this.#describe(link);
    if (laidOutAnew || causeChanged) {
      const info = JSON.stringify(deviceInfo(device));
      if (this.#isNews('info', info)) link.publish(topics.of(device.id, 'info'), info);
    }
    this.sendValues(link);
    if (statusChanged && device.online) link.publish(topics.of(device.id, 'status'), status);
  }

  #discovery(): Discovery {
    return deviceDiscovery(this.device, this.topics, this.config, (key) => this.#announcer?.has(key) ?? false);
  }

  #updateSlots(): void {
    const { device, topics } = this;
    const old = new Map(this.#slots.map((slot) => [slot.live.key, slot]));
    for (const key of old.keys()) this.#dropped.add(key);
    this.#slotted = device.layoutVersion;
    this.#slots = device.liveChannels.map((live) => {
      const { topic, value = null, text, sentAt = 0 } = old.get(live.key) ?? {};
      const deadband = deadbandOf(live, device, this.config);
      return {
        live,
        topic: topic ?? encodeTopic(topics.of(device.id, live.key)),
        deadband,
        value,
        text,
        sentAt,
      };
    });
  }

  #describe(link: Link): void {
    const { device, topics } = this;
    if (device.layoutVersion !== this.#slotted) this.#updateSlots();
    this.#described = device.layoutVersion;
    const stale = new Set([...this.#dropped, ...(this.#leftover?.topics.keys() ?? [])]);
    for (const { key } of device.liveChannels) stale.delete(key);
    this.#dropped.clear();

    if (this.#leftover?.discovery) this.#announcer?.inherit(platformsIn(this.#leftover.discovery));
    this.#leftover = undefined;
    const announcer = this.#deleted && !device.online ? undefined : this.#announcer;
    if (announcer && this.#isNews('discovery', JSON.stringify(this.#discovery()))) {
      announcer.announce();
    }
    for (const below of stale) if (below.includes('/')) link.publish(topics.of(device.id, below), '');
  }

  sendValues(link: Link): void {
    if (this.device.layoutVersion !== this.#slotted) this.#updateSlots();
    const { stats, identity } = this.device;
    const now = performance.now();
    // Only a new poll is repeated. Half an interval of slack keeps jitter from adding a whole one.
    const repeatBefore = stats.polls === this.#polls ? -Infinity : now - this.config.republish + identity.interval / 2;
    this.#polls = stats.polls;

    for (const slot of this.#slots) {
      const { value, channel } = slot.live;
      const due = slot.text === undefined || slot.sentAt <= repeatBefore;
      if (!due && (value === slot.value || withinDeadband(value, slot.value, slot.deadband))) continue;
      const text = formatValue(channel.kind, value, channel.decimals);
      if (!due && text === slot.text) continue;
      link.publish(slot.topic, text);
      slot.value = value;
      slot.text = text;
      slot.sentAt = now;
    }
  }

  #isNews(message: 'info' | 'discovery', payload: string): boolean {
    const fingerprint = createHash('sha256').update(payload).digest('base64');
    const news = fingerprint !== this.#sent[message];
    this.#sent[message] = fingerprint;
    return news;
  }
}

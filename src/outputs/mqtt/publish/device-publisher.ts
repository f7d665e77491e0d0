import { createHash } from 'node:crypto';
import type { Config } from '../../../config/schema.js';
import type { Device } from '../../../core/devices/device.js';
import type { LiveChannel } from '../../../core/devices/live-channels.js';
import { formatValue, type Value } from '../../../model/channel.js';
import { deviceInfo } from '../../device-info.js';
import { Announcer, componentPlatforms } from '../../homeassistant/announcer.js';
import { deviceDiscovery, type Discovery } from '../../homeassistant/discovery.js';
import type { Topics } from '../../topics.js';
import type { Link } from '../wire/link.js';
import { encodeTopic } from '../wire/publish-batch.js';
import { publishAbsent } from './absent-device.js';
import { deadbandOf, withinDeadband, type Deadband } from './deadbands.js';
import type { RetainedTopics } from './retained-topics.js';

/** A channel's topic, and what was last sent to it. */
interface ChannelTopic {
  live: LiveChannel;
  topic: Buffer;
  deadband: Deadband;
  value: Value;
  /** Undefined if nothing was sent on this connection. */
  text: string | undefined;
  sentAt: number;
}

/**
 * Brings the broker up to date with one device. It compares the device with what was last sent and queues nothing, so
 * calls may be skipped while the broker is offline or slow.
 */
export class DevicePublisher {
  #link: Link | undefined;
  #channelTopics: ChannelTopic[] = [];
  /** The device's `layoutVersion` when the channel topics, and the discovery and info messages, were last built. */
  #topicsVersion: number | undefined;
  #describedVersion: number | undefined;
  /** Keys that may still be retained though the device no longer has them. */
  readonly #droppedKeys = new Set<string>();
  #status: string | undefined;
  #cause: string | undefined;
  #polls = 0;
  /** What an earlier run left on the broker. It is kept until the device's first poll. */
  #retained: RetainedTopics | undefined;
  /** Hashes of the last messages sent, which are too large to keep. */
  #sentHashes = { info: '', discovery: '' };
  /** The user deleted the device in Home Assistant, so it is not announced again until it is online. */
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
  get retained(): RetainedTopics {
    return (this.#retained ??= { payloads: new Map() });
  }

  /** Makes the next `sync` send status, info and discovery. */
  reset(retained?: RetainedTopics): void {
    this.#retained = retained ?? this.#retained;
    this.#describedVersion = this.#status = undefined;
    this.#sentHashes = { info: '', discovery: '' };
  }

  /** Makes the next `sendValues` send every value. */
  resetValues(): void {
    for (const entry of this.#channelTopics) entry.text = undefined;
  }

  markDeleted(): void {
    this.#deleted = true;
    if (this.#retained) this.#retained.discovery = undefined;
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
      this.#describedVersion = undefined;
      this.#sentHashes.discovery = '';
    }

    // A device's channels may be incomplete until its first poll, so the retained topics are kept until then.
    if (device.stats.polls === 0) {
      if (!causeChanged) return;
      const info = deviceInfo(device);
      const { driver, source, cause } = info;
      const infoChanges = this.retained.payloads.has('info') ? { driver, source, cause } : info;
      // Diagnostics join the retained topics, so that the first poll clears or replaces them like the others.
      for (const key of device.diagnostics?.keys() ?? []) this.retained.payloads.set(key, 'None');
      publishAbsent(link, topics, device.id, this.retained, infoChanges, device.diagnostics);
      return;
    }

    if (statusChanged && !device.online) link.publish(topics.of(device.id, 'status'), status);
    const layoutChanged = device.layoutVersion !== this.#describedVersion;
    if (layoutChanged) this.#publishLayout(link);
    if (layoutChanged || causeChanged) {
      const info = JSON.stringify(deviceInfo(device));
      if (this.#updateHash('info', info)) link.publish(topics.of(device.id, 'info'), info);
    }
    this.sendValues(link);
    if (statusChanged && device.online) link.publish(topics.of(device.id, 'status'), status);
  }

  #discovery(): Discovery {
    return deviceDiscovery(this.device, this.topics, this.config, (key) => this.#announcer?.has(key) ?? false);
  }

  #rebuildChannelTopics(): void {
    const { device, topics } = this;
    const old = new Map(this.#channelTopics.map((entry) => [entry.live.key, entry]));
    for (const key of old.keys()) this.#droppedKeys.add(key);
    this.#topicsVersion = device.layoutVersion;
    this.#channelTopics = device.liveChannels.map((live) => {
      const { value = null, text, sentAt = 0 } = old.get(live.key) ?? {};
      const topic = old.get(live.key)?.topic ?? encodeTopic(topics.of(device.id, live.key));
      const deadband = deadbandOf(live, device, this.config);
      return { live, topic, deadband, value, text, sentAt };
    });
  }

  #publishLayout(link: Link): void {
    const { device, topics } = this;
    if (device.layoutVersion !== this.#topicsVersion) this.#rebuildChannelTopics();
    this.#describedVersion = device.layoutVersion;
    const stale = new Set([...this.#droppedKeys, ...(this.#retained?.payloads.keys() ?? [])]);
    for (const { key } of device.liveChannels) stale.delete(key);
    this.#droppedKeys.clear();

    if (this.#retained?.discovery) this.#announcer?.addAnnounced(componentPlatforms(this.#retained.discovery));
    this.#retained = undefined;
    const announcer = this.#deleted && !device.online ? undefined : this.#announcer;
    if (announcer && this.#updateHash('discovery', JSON.stringify(this.#discovery()))) announcer.announce();
    for (const subtopic of stale) if (subtopic.includes('/')) link.publish(topics.of(device.id, subtopic), '');
  }

  sendValues(link: Link): void {
    // Rebuilding at every poll would take 11 to 20 % more CPU and memory at 2,000 sensors, on Node 22.24.
    if (this.device.layoutVersion !== this.#topicsVersion) this.#rebuildChannelTopics();
    const { stats, identity } = this.device;
    const now = performance.now();
    // Values are republished only after a new poll. Half an interval of slack keeps jitter from delaying that.
    const repeatBefore = stats.polls === this.#polls ? -Infinity : now - this.config.republish + identity.interval / 2;
    this.#polls = stats.polls;

    for (const entry of this.#channelTopics) {
      const { value, channel } = entry.live;
      const due = entry.text === undefined || entry.sentAt <= repeatBefore;
      if (!due && (value === entry.value || withinDeadband(value, entry.value, entry.deadband))) continue;
      const text = formatValue(channel.kind, value, channel.decimals);
      if (!due && text === entry.text) continue;
      link.publish(entry.topic, text);
      entry.value = value;
      entry.text = text;
      entry.sentAt = now;
    }
  }

  /** Records the payload's hash, and returns whether it differs from the last one. */
  #updateHash(message: 'info' | 'discovery', payload: string): boolean {
    const hash = createHash('sha256').update(payload).digest('base64');
    const changed = hash !== this.#sentHashes[message];
    this.#sentHashes[message] = hash;
    return changed;
  }
}

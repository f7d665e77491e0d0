import { createHash } from 'node:crypto';
import type { Device } from '../../../core/devices/device.js';
import { formatValue } from '../../../model/channel.js';
import { deviceInfo } from '../../device-info.js';
import { Announcer, componentPlatforms, withComponentsRemoved } from '../../homeassistant/announcer.js';
import { bridgeDiscovery, componentKey, deviceDiscovery } from '../../homeassistant/discovery.js';
import { bridgeId } from '../../topics.js';
import type { MqttContext } from '../context.js';
import type { Link } from '../wire/link.js';
import { ChannelValues } from './channel-values.js';
import { eraseDevice, removeEntities, retainedInfo, type RetainedTopics } from './retained-topics.js';

const notFound = 'not found since the bridge started';

/**
 * Brings one device's retained topics to what they should be, whether the device is present, absent or removed. It
 * compares and queues nothing, so calls may be skipped while the broker is offline or slow.
 */
export class DevicePublisher {
  readonly #values: ChannelValues;
  readonly #announcer = new Announcer();
  /** What the broker retains that the device has not yet replaced. */
  #retained: RetainedTopics = { payloads: new Map() };
  /** A hash of what was last sent to each topic but the values' topics. */
  readonly #sent = new Map<string, string>();
  /** What the status, info and discovery were last built from. */
  #described: { online: boolean; cause?: string; layoutVersion: number; mayRemove: boolean } | undefined;
  /** The user deleted the device in Home Assistant, so it is not announced again until it comes online. */
  #deleted = false;

  constructor(
    readonly id: string,
    private readonly context: MqttContext,
  ) {
    this.#values = new ChannelValues(context);
  }

  /** Only the broker knows this device, from an earlier run. */
  get isAbsent(): boolean {
    return this.id !== bridgeId && !this.context.registry.devices.has(this.id);
  }

  /** Erases an absent device that the config no longer has or looks for. Returns whether it did. */
  eraseIfRemoved(link: Link): boolean {
    const { topics, config, registry } = this.context;
    if (!this.isAbsent) return false;
    const { source } = retainedInfo(this.#retained);
    const isStillDiscovered = source === undefined || config.discover.some((driver) => driver === source);
    if (isStillDiscovered && !registry.retired.has(this.id)) return false;
    eraseDevice(link, topics, this.id, this.#retained);
    return true;
  }

  adopt(retained: RetainedTopics): void {
    this.#retained = retained;
    // If the broker kept `info` but has no discovery message, the user deleted the device in Home Assistant.
    if (retained.discovery === undefined && retained.payloads.has('info')) this.markDeleted();
  }

  /** Makes the next `sync` send everything. */
  reset(): void {
    this.#described = undefined;
    this.#sent.clear();
    this.#values.reset();
  }

  markDeleted(): void {
    this.#deleted = true;
    this.#retained.discovery = undefined;
  }

  sendReadings(link: Link): void {
    const device = this.context.registry.devices.get(this.id);
    if (device?.online) this.#values.send(link, device);
  }

  /** Unless `mayRemove`, a topic that is no longer wanted only loses its value. */
  sync(link: Link, mayRemove: boolean): void {
    const { id } = this;
    const { topics, config, registry } = this.context;
    const device = registry.devices.get(id);
    if (mayRemove && !config.homeassistant.enabled) removeEntities(link, topics, id, this.#retained);
    // A device's channels may be incomplete until its first poll, so it counts as absent until then.
    if (device && device.stats.polls > 0) this.#syncPresent(link, device, mayRemove);
    else if (id === bridgeId) this.#putDiscovery(link, JSON.stringify(bridgeDiscovery(topics, config)));
    else this.#syncAbsent(link, device, mayRemove);
  }

  #syncPresent(link: Link, device: Device, mayRemove: boolean): void {
    const { online, offlineCause: cause, layoutVersion } = device;
    const before = this.#described;
    const sameLayout = before?.layoutVersion === layoutVersion && before.mayRemove === mayRemove;
    if (sameLayout && before.online === online && before.cause === cause) return this.#values.send(link, device);
    this.#described = { online, cause, layoutVersion, mayRemove };
    const returned = this.#deleted && online && !before?.online;
    if (returned) this.#deleted = false;
    if (returned) this.#sent.delete(this.context.topics.discovery(this.id));

    if (!online) this.#put(link, 'status', 'offline');
    if (!sameLayout || returned) this.#publishLayout(link, device, mayRemove);
    this.#put(link, 'info', JSON.stringify(deviceInfo(device)));
    this.#values.send(link, device);
    if (online) this.#put(link, 'status', 'online');
  }

  #publishLayout(link: Link, device: Device, mayRemove: boolean): void {
    const { topics, config } = this.context;
    const { payloads, discovery = '' } = this.#retained;
    const earlier = componentPlatforms(discovery);
    const build = () => deviceDiscovery(device, topics, config, (key) => earlier.has(key) || this.#announcer.has(key));
    const topic = topics.discovery(this.id);
    const announce = (): void => {
      if (this.#deleted && !device.online) return;
      const { payload, againInMs } = this.#announcer.announce(build());
      if (payload) link.publish(topic, payload);
      if (againInMs) link.after(topic, againInMs, announce);
    };
    const hasMoreToRemove = mayRemove && this.#announcer.addAnnounced(earlier);
    if (config.homeassistant.enabled && (this.#differs(topic, JSON.stringify(build())) || hasMoreToRemove)) announce();
    for (const key of this.#values.takeDropped(device)) payloads.set(key, '');
    for (const key of ['status', 'info', ...device.liveChannels.map(({ key }) => key)]) payloads.delete(key);
    for (const key of payloads.keys()) link.publish(topics.of(this.id, key), mayRemove ? '' : 'None');
    if (mayRemove) this.#retained = { payloads: new Map() };
  }

  /** Publishes the device as offline, and keeps its entities. Energy totals and alerts stay valid meanwhile. */
  #syncAbsent(link: Link, device: Device | undefined, mayRemove: boolean): void {
    const { config, energy, alerts } = this.context;
    const retained = this.#retained;
    const { payloads } = retained;
    for (const key of device?.diagnostics?.keys() ?? []) payloads.set(key, 'None');
    for (const { device: id, rule } of alerts.absent) if (id === this.id) payloads.set(`alert/${rule}`, 'ON');
    this.#put(link, 'status', 'offline');
    for (const [key, payload] of payloads) {
      const [kind, name] = key.split('/');
      if (name === undefined) continue;
      const total = kind === 'energy' ? energy.total(`${this.id}/${name}`) : undefined;
      if (kind === 'alert' && mayRemove && !config.alerts.has(name)) {
        const component = componentKey('binary_sensor', kind, name);
        retained.discovery &&= withComponentsRemoved(retained.discovery, (other) => other === component);
        payloads.delete(key);
        this.#put(link, key, '');
      } else if (total !== undefined) this.#put(link, key, formatValue('energy', total));
      else if (kind === 'alert' && mayRemove && !alerts.isRaised(name, this.id)) this.#put(link, key, 'OFF');
      else if (kind === 'energy' || kind === 'alert') this.#put(link, key, payload);
      else this.#put(link, key, formatValue('text', device?.diagnostics?.get(key) ?? null));
    }
    const info = device && deviceInfo(device);
    const changes = info ? { driver: info.driver, source: info.source, cause: info.cause } : { cause: notFound };
    this.#put(link, 'info', JSON.stringify({ ...(payloads.has('info') ? retainedInfo(retained) : info), ...changes }));
    if (retained.discovery) this.#putDiscovery(link, retained.discovery);
  }

  #put(link: Link, subtopic: string, payload: string): void {
    if (this.#differs(subtopic, payload)) link.publish(this.context.topics.of(this.id, subtopic), payload);
  }

  #putDiscovery(link: Link, payload: string): void {
    const topic = this.context.topics.discovery(this.id);
    if (this.context.config.homeassistant.enabled && this.#differs(topic, payload)) link.publish(topic, payload);
  }

  /** Records the payload's hash, and returns whether it differs from the last one. */
  #differs(topic: string, payload: string): boolean {
    const hash = createHash('sha256').update(payload).digest('base64');
    return hash !== this.#sent.get(topic) && Boolean(this.#sent.set(topic, hash));
  }
}

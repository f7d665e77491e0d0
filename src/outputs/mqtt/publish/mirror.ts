import type { Config } from '../../../config/schema.js';
import type { Alerts } from '../../../core/alerts/alerts.js';
import type { Device } from '../../../core/devices/device.js';
import type { Registry } from '../../../core/devices/registry.js';
import type { Energy } from '../../../core/observers/energy.js';
import { formatValue } from '../../../model/channel.js';
import type { Log } from '../../../util/log.js';
import { withComponentsRemoved } from '../../homeassistant/announcer.js';
import { bridgeDiscovery, componentKey } from '../../homeassistant/discovery.js';
import { bridgeId, type Topics } from '../../topics.js';
import type { Link } from '../wire/link.js';
import { publishAbsent } from './absent-device.js';
import { DevicePublisher } from './device-publisher.js';
import {
  eraseDevice,
  hiddenRetainedWarning,
  retainedInfo,
  readRetainedTopics,
  readRetainedTopicsByName,
  removeEntities,
  type RetainedTopics,
  type RetainedByDevice,
} from './retained-topics.js';

/** Keeps the broker's retained topics in step with the devices, whether they are present, absent or removed. */
export class Mirror {
  /** Devices whose topics may be out of date. */
  readonly stale = new Set<Device>();
  readonly #publishers = new Map<Device, DevicePublisher>();
  /** The retained topics of devices that an earlier run found and this run has not found yet. */
  readonly #absent = new Map<string, RetainedTopics>();
  #warnedOfHiddenRetained = false;

  constructor(
    private readonly config: Config,
    private readonly topics: Topics,
    private readonly registry: Registry,
    private readonly energy: Energy,
    private readonly alerts: Alerts,
    private readonly log: Log,
  ) {}

  get discoveryEnabled(): boolean {
    return this.config.homeassistant.enabled;
  }

  /** Reads this host's retained topics. Call it before subscribing to any of them. */
  async readBack(link: Link, devicesKnown: Promise<unknown>): Promise<RetainedByDevice> {
    const { topics, registry } = this;
    const listed = await readRetainedTopics(link, topics);
    if (listed.size > 0 || (await readRetainedTopicsByName(link, topics, [bridgeId])).size === 0) return listed;
    if (!this.#warnedOfHiddenRetained) this.log.warn(hiddenRetainedWarning);
    this.#warnedOfHiddenRetained = true;
    await devicesKnown;
    return readRetainedTopicsByName(link, topics, [bridgeId, ...registry.devices.keys(), ...registry.retired]);
  }

  /** Starts a new connection, given the topics that the broker retains. */
  connect(link: Link, retainedByDevice: ReadonlyMap<string, RetainedTopics>): void {
    for (const [id, retained] of retainedByDevice) {
      if (!this.discoveryEnabled) removeEntities(link, this.topics, id, retained);
      this.#refreshRetained(link, id, retained);
      const device = this.registry.devices.get(id);
      if (device) this.#publisherOf(device).reset(retained);
      else if (id !== bridgeId) this.#absent.set(id, retained);
      // If the broker kept `info` but has no discovery message, the user deleted the device in Home Assistant.
      if (retained.discovery === undefined && retained.payloads.has('info')) this.markDeleted(id);
    }
    for (const [id, retained] of this.#absent) {
      if (!this.registry.devices.has(id) && this.#wasRemoved(id, retained)) this.retire(link, id);
    }
    this.resend(link);
  }

  resetValues(): void {
    for (const publisher of this.#publishers.values()) publisher.resetValues();
  }

  /** Fresh readings do not depend on the retained topics, so they can be sent before `connect`. */
  sendReadings(link: Link, device: Device): void {
    if (device.online && !link.congested) this.#publisherOf(device).sendValues(link);
  }

  /** Sends everything again except the values. */
  resend(link: Link): void {
    const { topics } = this;
    // The bridge goes first, because the other devices name it as their parent.
    if (this.discoveryEnabled)
      link.publish(topics.discovery(bridgeId), JSON.stringify(bridgeDiscovery(topics, this.config)));
    for (const device of this.registry.devices.values()) {
      this.#publisherOf(device).reset();
      this.stale.add(device);
    }
    this.publishAbsentAlerts(link);
    const cause = 'not found since the bridge started';
    for (const [id, retained] of this.#absent) publishAbsent(link, topics, id, retained, { cause });
  }

  /** Publishes the raised alerts of devices that have not answered since the start. */
  publishAbsentAlerts(link: Link): void {
    for (const { device: id, rule } of this.alerts.absent) {
      const device = this.registry.devices.get(id);
      const retained = device ? this.#publisherOf(device).retained : this.#absent.get(id);
      if (!retained || retained.payloads.get(`alert/${rule}`) === 'ON') continue;
      retained.payloads.set(`alert/${rule}`, 'ON');
      link.publish(this.topics.of(id, `alert/${rule}`), 'ON');
    }
  }

  /** Publishes the stale devices. Returns false if the link became congested before all were sent. */
  sync(link: Link): boolean {
    for (const device of this.stale) {
      if (link.congested) return false;
      this.#publisherOf(device).sync(link);
      this.stale.delete(device);
    }
    return true;
  }

  /** Home Assistant clears a device's discovery message when the user deletes the device. */
  markDeleted(id: string): void {
    const device = this.registry.devices.get(id);
    const retained = this.#absent.get(id);
    if (device) this.#publisherOf(device).markDeleted();
    else if (retained) retained.discovery = undefined;
  }

  retire(link: Link, id: string): void {
    const retained = this.#absent.get(id);
    if (!retained) return;
    this.#absent.delete(id);
    eraseDevice(link, this.topics, id, retained);
    this.log.info({ device: id }, 'is no longer in the config under this id; its topics and entities are removed');
  }

  evict(device: Device): void {
    this.#publishers.get(device)?.disconnect();
    this.#publishers.delete(device);
    this.stale.delete(device);
  }

  disconnect(): void {
    for (const publisher of this.#publishers.values()) publisher.disconnect();
  }

  /** Corrects an absent device's topics: its energy total may be old, and an alert's rule may have been removed. */
  #refreshRetained(link: Link, id: string, retained: RetainedTopics): void {
    for (const subtopic of retained.payloads.keys()) {
      const [kind, name = ''] = subtopic.split('/');
      const total = kind === 'energy' ? this.energy.total(`${id}/${name}`) : undefined;
      if (total !== undefined) retained.payloads.set(subtopic, formatValue('energy', total));
      if (kind !== 'alert' || this.config.alerts.has(name)) continue;
      retained.payloads.delete(subtopic);
      retained.discovery &&= withComponentsRemoved(
        retained.discovery,
        (key) => key === componentKey('binary_sensor', kind, name),
      );
      link.publish(this.topics.of(id, subtopic), '');
    }
  }

  #wasRemoved(id: string, retained: RetainedTopics): boolean {
    const { source } = retainedInfo(retained);
    const isStillDiscovered = source === undefined || this.config.discover.some((driver) => driver === source);
    return this.registry.retired.has(id) || !isStillDiscovered;
  }

  #publisherOf(device: Device): DevicePublisher {
    let publisher = this.#publishers.get(device);
    if (!publisher) {
      publisher = new DevicePublisher(device, this.topics, this.config);
      publisher.reset(this.#absent.get(device.id));
      this.#absent.delete(device.id);
      this.#publishers.set(device, publisher);
    }
    return publisher;
  }
}

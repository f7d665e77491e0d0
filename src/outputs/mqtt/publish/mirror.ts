import type { Config } from '../../../config/schema.js';
import type { Alerts } from '../../../core/alerts/alerts.js';
import type { Device } from '../../../core/devices/device.js';
import type { Energy } from '../../../core/observers/energy.js';
import type { Registry } from '../../../core/devices/registry.js';
import { formatValue } from '../../../model/channel.js';
import type { Log } from '../../../util/log.js';
import { emptied } from '../../homeassistant/announcer.js';
import { bridgeDiscovery, componentKey } from '../../homeassistant/discovery.js';
import { bridgeId, type Topics } from '../../topics.js';
import { publishAbsent } from './absent-device.js';
import { DevicePublisher } from './device-publisher.js';
import {
  erase,
  hiddenRetained,
  infoIn,
  readLeftovers,
  readLeftoversOf,
  withdraw,
  type Leftover,
  type Leftovers,
} from './retained-topics.js';
import type { Link } from '../wire/link.js';

/** Keeps the broker's retained topics equal to the devices: present, absent and removed. */
export class Mirror {
  /** Devices whose topics may be out of date. */
  readonly stale = new Set<Device>();
  readonly #publishers = new Map<Device, DevicePublisher>();
  /** Discovered in an earlier run, and not yet in this one. */
  readonly #absent = new Map<string, Leftover>();
  #warnedOfHiding = false;

  constructor(
    private readonly config: Config,
    private readonly topics: Topics,
    private readonly registry: Registry,
    private readonly energy: Energy,
    private readonly alerts: Alerts,
    private readonly log: Log,
  ) {}

  get announces(): boolean {
    return this.config.homeassistant.enabled;
  }

  /** What the broker holds of this host. Call it before subscribing to anything that is retained. */
  async readBack(link: Link, devicesKnown: Promise<unknown>): Promise<Leftovers> {
    const { topics, registry } = this;
    const listed = await readLeftovers(link, topics);
    if (listed.size > 0 || (await readLeftoversOf(link, topics, [bridgeId])).size === 0) return listed;
    if (!this.#warnedOfHiding) this.log.warn(hiddenRetained);
    this.#warnedOfHiding = true;
    await devicesKnown;
    return readLeftoversOf(link, topics, [bridgeId, ...registry.devices.keys(), ...registry.retired]);
  }

  /** Starts a new connection, on which the broker holds `leftovers`. */
  connect(link: Link, leftovers: ReadonlyMap<string, Leftover>): void {
    for (const [id, leftover] of leftovers) {
      if (!this.announces) withdraw(link, this.topics, id, leftover);
      this.#bringUpToDate(link, id, leftover);
      const device = this.registry.devices.get(id);
      if (device) this.#publisherOf(device).reset(leftover);
      else if (id !== bridgeId) this.#absent.set(id, leftover);
      // A broker that has kept all else did not lose this one message.
      if (leftover.discovery === undefined && leftover.topics.has('info')) this.noteDeleted(id);
    }
    for (const [id, leftover] of this.#absent) {
      if (!this.registry.devices.has(id) && this.#wasRemoved(id, leftover)) this.retire(link, id);
    }
    this.resend(link);
  }

  resetValues(): void {
    for (const publisher of this.#publishers.values()) publisher.resetValues();
  }

  /** Fresh readings are right whatever the broker holds, so they need not wait for `connect`. */
  sendReadings(link: Link, device: Device): void {
    if (device.online && !link.congested) this.#publisherOf(device).sendValues(link);
  }

  /** Makes all but the values be sent again. */
  resend(link: Link): void {
    const { topics } = this;
    // The bridge goes first: the others name it as their parent.
    if (this.announces) link.publish(topics.discovery(bridgeId), JSON.stringify(bridgeDiscovery(topics, this.config)));
    for (const device of this.registry.devices.values()) {
      this.#publisherOf(device).reset();
      this.stale.add(device);
    }
    this.showAbsentAlerts(link);
    const cause = 'not found since the bridge started';
    for (const [id, leftover] of this.#absent) publishAbsent(link, topics, id, leftover, { cause });
  }

  /** A device that has not answered is shown as an earlier run left it, but for the alerts that this has raised. */
  showAbsentAlerts(link: Link): void {
    for (const { device: id, rule } of this.alerts.absent) {
      const device = this.registry.devices.get(id);
      const leftover = device ? this.#publisherOf(device).leftover : this.#absent.get(id);
      if (!leftover || leftover.topics.get(`alert/${rule}`) === 'ON') continue;
      leftover.topics.set(`alert/${rule}`, 'ON');
      link.publish(this.topics.of(id, `alert/${rule}`), 'ON');
    }
  }

  /** False if the link filled up before every device was up to date. */
  sync(link: Link): boolean {
    for (const device of this.stale) {
      if (link.congested) return false;
      this.#publisherOf(device).sync(link);
      this.stale.delete(device);
    }
    return true;
  }

  /** Home Assistant clears a device's discovery message when the user deletes the device. */
  noteDeleted(id: string): void {
    const device = this.registry.devices.get(id);
    const leftover = this.#absent.get(id);
    if (device) this.#publisherOf(device).noteDeleted();
    else if (leftover) leftover.discovery = undefined;
  }

  retire(link: Link, id: string): void {
    const leftover = this.#absent.get(id);
    if (!leftover) return;
    this.#absent.delete(id);
    erase(link, this.topics, id, leftover);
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

  /** What outlives a device must still be true: the broker's total may be old, and an alert's rule may be gone. */
  #bringUpToDate(link: Link, id: string, leftover: Leftover): void {
    for (const below of leftover.topics.keys()) {
      const [kind, name = ''] = below.split('/');
      const total = kind === 'energy' ? this.energy.total(`${id}/${name}`) : undefined;
      if (total !== undefined) leftover.topics.set(below, formatValue('energy', total));
      if (kind !== 'alert' || this.config.alerts.has(name)) continue;
      leftover.topics.delete(below);
      leftover.discovery &&= emptied(leftover.discovery, (key) => key === componentKey('binary_sensor', kind, name));
      link.publish(this.topics.of(id, below), '');
    }
  }

  #wasRemoved(id: string, leftover: Leftover): boolean {
    const { source } = infoIn(leftover);
    const stillLookedFor = source === undefined || this.config.discover.some((word) => word === source);
    return this.registry.retired.has(id) || !stillLookedFor;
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

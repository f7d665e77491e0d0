import { bridgeId } from '../../topics.js';
import type { MqttContext } from '../context.js';
import type { Link } from '../wire/link.js';
import { DevicePublisher } from './device-publisher.js';
import * as retained from './retained-topics.js';

const removedNotice = 'is no longer in the config under this id; its topics and entities are removed';

/** Holds one publisher for each device that the bridge or the broker knows, and runs those that have work. */
export class Mirror {
  readonly #publishers = new Map<string, DevicePublisher>();
  readonly #stale = new Set<DevicePublisher>();
  /** False while what the broker retains may belong to another bridge with the same host. */
  #mayRemove = false;
  #warnedOfHiddenRetained = false;

  constructor(private readonly context: MqttContext) {}

  get synced(): boolean {
    return this.#stale.size === 0;
  }

  /** Reads this host's retained topics. Call it before subscribing to any of them. */
  async readBack(link: Link, devicesKnown: Promise<unknown>): Promise<retained.RetainedByDevice> {
    const { topics, registry, log } = this.context;
    const listed = await retained.readRetainedTopics(link, topics);
    const readByName = (ids: string[]) => retained.readRetainedTopicsByName(link, topics, [bridgeId, ...ids]);
    if (listed.size > 0 || (await readByName([])).size === 0) return listed;
    if (!this.#warnedOfHiddenRetained) log.warn(retained.hiddenRetainedWarning());
    this.#warnedOfHiddenRetained = true;
    await devicesKnown;
    return readByName([...registry.devices.keys(), ...registry.retired]);
  }

  /** Takes what the broker retains as this bridge's own. */
  adopt(byDevice: retained.RetainedByDevice): void {
    for (const [id, topics] of byDevice) this.#publisherOf(id).adopt(topics);
    this.#markAllStale();
  }

  /** Leaves alone whatever this run has not published itself. */
  disown(): void {
    this.#mayRemove = false;
    for (const [id, publisher] of this.#publishers) {
      if (publisher.isAbsent) this.evict(id);
      else publisher.adopt({ payloads: new Map() });
    }
  }

  allowRemoval(): void {
    if (!this.#mayRemove) this.#markAllStale();
    this.#mayRemove = true;
  }

  /** Makes the next `sync` send everything. */
  reset(): void {
    for (const id of [bridgeId, ...this.context.registry.devices.keys()]) this.#publisherOf(id);
    for (const publisher of this.#publishers.values()) publisher.reset();
    this.#markAllStale();
  }

  markStale(id: string): void {
    if (this.#publishers.has(id) || this.context.registry.devices.has(id)) this.#stale.add(this.#publisherOf(id));
  }

  /** Home Assistant clears a device's discovery message when the user deletes the device. */
  markDeleted(id: string | undefined): void {
    if (id) this.#publishers.get(id)?.markDeleted();
  }

  /** Fresh readings do not depend on the retained topics, so they can be sent before `adopt`. */
  sendReadings(link: Link): void {
    for (const publisher of this.#stale) if (!link.congested) publisher.sendReadings(link);
  }

  /** Publishes the stale devices. Returns false if the link became congested before all were sent. */
  sync(link: Link): boolean {
    for (const publisher of this.#stale) {
      if (link.congested) return false;
      this.#stale.delete(publisher);
      if (this.#mayRemove && publisher.eraseIfRemoved(link)) {
        this.evict(publisher.id);
        this.context.log.info({ device: publisher.id }, removedNotice);
      } else publisher.sync(link, this.#mayRemove);
    }
    return true;
  }

  evict(id: string): void {
    this.#stale.delete(this.#publisherOf(id));
    this.#publishers.delete(id);
  }

  /** The bridge goes first, as the others' parent. Removed devices go next, which frees their entity ids. */
  #markAllStale(): void {
    const all = [...this.#publishers.values()];
    this.#stale.clear();
    for (const one of [this.#publisherOf(bridgeId), ...all.filter(({ isAbsent }) => isAbsent), ...all])
      this.#stale.add(one);
  }

  #publisherOf(id: string): DevicePublisher {
    const publisher = this.#publishers.get(id) ?? new DevicePublisher(id, this.context);
    this.#publishers.set(id, publisher);
    return publisher;
  }
}

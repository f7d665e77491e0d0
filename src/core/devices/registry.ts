import { EventEmitter } from 'node:events';
import type { DeviceEvent } from '../../model/description.js';
import { nameSuffixes, type SuffixSource } from '../../model/name-suffixes.js';
import type { Device } from './device.js';

interface Events {
  /** The device's values, status or description may have changed. */
  changed: [device: Device];
  event: [device: Device, event: DeviceEvent];
  /** This id is no longer a device: it is disabled, or published under a listing's id. */
  retired: [id: string];
  /** A device that was unplugged long ago is dropped from memory. Its retained topics stay. */
  evicted: [device: Device];
}

const maxSuffixLength = 16;

/** The id that the user gave it, or else the end of its serial number. */
const suffixSources: readonly SuffixSource<Device>[] = [
  ({ id, identity }) => (identity.discovery || id.length > maxSuffixLength ? undefined : id.replaceAll('_', ' ')),
  ({ description }) => description?.serial?.trim().slice(-4),
];

/** All devices of the bridge. Workers report changes here and outputs listen, so that neither knows the other. */
export class Registry extends EventEmitter<Events> {
  readonly devices = new Map<string, Device>();
  readonly retired = new Set<string>();
  /** How many devices are being polled at this moment. */
  runningPolls = 0;
  /** The name that each device's driver gave it when suffixes were last assigned. */
  readonly #names = new WeakMap<Device, string | undefined>();

  /** `delivered` tells whether the broker has received everything that was published so far. */
  constructor(readonly delivered = (): Promise<boolean> => Promise.resolve(false)) {
    super();
  }

  add(device: Device): void {
    this.retired.delete(device.id);
    this.devices.set(device.id, device);
  }

  evict(device: Device): void {
    this.devices.delete(device.id);
    this.emit('evicted', device);
  }

  retire(id: string): void {
    if (this.retired.has(id)) return;
    this.retired.add(id);
    this.emit('retired', id);
  }

  changed(device: Device): void {
    if (device.description?.name !== this.#names.get(device)) this.#assignSuffixes(device);
    this.emit('changed', device);
  }

  /** Tells this device apart from others to which their drivers gave the same name. */
  #assignSuffixes(device: Device): void {
    const name = device.description?.name;
    this.#names.set(device, name);
    const alike = [...this.devices.values()].filter(
      ({ identity, description }) => !identity.options.name && description?.name === name,
    );
    for (const [other, suffix] of nameSuffixes(alike, () => name ?? '', suffixSources)) {
      if (suffix === other.nameSuffix) continue;
      other.nameSuffix = suffix;
      other.layoutVersion++;
      if (other !== device) this.emit('changed', other);
    }
  }
}

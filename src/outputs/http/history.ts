import type { Device } from '../../core/devices/device.js';
import type { Registry } from '../../core/devices/registry.js';
import { roundTo, traitsOf } from '../../model/channel.js';

const ringLength = 60;

/** A ring buffer of readings for each of a device's channels. They share one write position. */
interface Rings {
  polls: number;
  written: number;
  byKey: Map<string, Float32Array>;
}

/** The last readings of every numeric channel, for sparklines. */
export class History {
  readonly #devices = new WeakMap<Device, Rings>();

  constructor(registry: Registry) {
    registry.on('changed', (device) => this.#record(device));
  }

  /** Oldest first; null where there was no reading. */
  of(device: Device, key: string): (number | null)[] {
    const { written = 0, byKey } = this.#devices.get(device) ?? {};
    const ring = byKey?.get(key);
    const count = ring ? Math.min(written, ringLength) : 0;
    return Array.from({ length: count }, (_, at) => {
      const value = ring?.[(written - count + at) % ringLength] ?? NaN;
      return Number.isNaN(value) ? null : roundTo(value);
    });
  }

  #record(device: Device): void {
    const rings = this.#devices.get(device) ?? { polls: 0, written: 0, byKey: new Map<string, Float32Array>() };
    this.#devices.set(device, rings);
    // Record once per poll. Going offline records one gap.
    if (device.online && rings.polls === device.stats.polls) return;
    rings.polls = device.stats.polls;
    for (const { key, channel, value } of device.liveChannels) {
      if (!traitsOf(channel.kind).unit || channel.kind === 'energy') continue;
      const ring = rings.byKey.get(key) ?? new Float32Array(ringLength).fill(NaN);
      rings.byKey.set(key, ring);
      ring[rings.written % ringLength] = typeof value === 'number' ? value : NaN;
    }
    rings.written++;
  }
}

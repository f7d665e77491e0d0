import { roundTo } from '../../model/channel.js';
import type { Log } from '../../util/log.js';
import type { Device, DeviceObserver, PollListener } from '../devices/device.js';
import type { LiveChannel } from '../devices/live-channels.js';
import { optionsOfChannel } from '../devices/channel-options.js';

const silenceMs = 30_000;

/** A channel that can set off the heat rule. An alarm's limit is infinite. */
interface HeatSensor {
  live: LiveChannel;
  name: string;
  limit: number;
}

/** Some guards of one device, and when a value from one of them is overdue. */
interface SensorGroup {
  sensors: HeatSensor[];
  silentAt: number;
}

function limitOf(device: Device, { key, channel, scale, offset }: LiveChannel): number | undefined {
  const { kind, ignored, overheat, critical, limits, of } = channel;
  const configured = (reading: string | undefined): number | undefined =>
    reading === undefined ? undefined : optionsOfChannel(device.identity.options, reading).critical;
  // A limit in the config replaces the chip's, and so the chip's alarm.
  if (kind === 'alarm') return overheat && !ignored && configured(of) === undefined ? Infinity : undefined;
  if (kind !== 'temperature') return undefined;
  if (configured(key) !== undefined || ignored || critical === null) return configured(key);
  return critical === undefined ? (limits?.crit ?? limits?.emergency) : roundTo(critical * scale + offset);
}

/** Watches every device for a reason not to hold a fan slow: something is too hot, or nobody can tell. */
export class HeatRule implements DeviceObserver {
  readonly #hot = new Set<string>();
  /** By device: its CPU's guards, and all its guards. */
  readonly #cpus = new Map<string, SensorGroup>();
  readonly #groups = new Map<string, SensorGroup>();
  #silence: string | undefined;

  constructor(
    private readonly log: Log,
    private readonly changed: () => void,
  ) {}

  /** Why no fan may be held at a fixed speed: `cpu/temperature/tctl is critical`. */
  get danger(): string | undefined {
    const [hot] = this.#hot;
    return hot ? `${hot} is critical` : this.#silence;
  }

  get isHot(): boolean {
    return this.#hot.size > 0;
  }

  get hasSensors(): boolean {
    return this.#groups.size > 0;
  }

  /** Takes over the dangers that an earlier rule knew, since a sensor may be silent when it is opened again. */
  inherit(earlier: HeatRule): void {
    for (const name of earlier.#hot) this.#hot.add(name);
    const now = performance.now();
    this.#silence = earlier.#silence;
    if (!this.#silence) return;
    for (const [id, group] of earlier.#cpus) if (now >= group.silentAt) this.#cpus.set(id, group);
    for (const [id, group] of earlier.#groups) if (now >= group.silentAt) this.#groups.set(id, group);
  }

  /** For a device that is disabled, or now has another id. */
  removeDevice(id: string): void {
    for (const name of this.#hot) if (name.startsWith(`${id}/`)) this.#cool(name);
    this.#cpus.delete(id);
    this.#groups.delete(id);
    if (this.#silence) this.review(performance.now());
  }

  attach(device: Device): PollListener | undefined {
    const sensors = device.measured.flatMap((live) => {
      const limit = limitOf(device, live);
      return limit === undefined ? [] : { live, name: `${device.id}/${live.key}`, limit };
    });
    for (const name of this.#hot) {
      if (name.startsWith(`${device.id}/`) && !sensors.some((sensor) => sensor.name === name)) this.#cool(name);
    }
    const connected = sensors.filter(({ live }) => !live.channel.unconnected);
    const cpu = connected.filter(({ live }) => live.channel.cpu);
    const groups = [this.#trackGroup(this.#groups, device, connected), this.#trackGroup(this.#cpus, device, cpu)];
    if (sensors.length === 0) return undefined;
    return {
      update: (now) => {
        for (const sensor of sensors) this.#judge(sensor, device.asleep);
        for (const group of groups) {
          if (group && (device.asleep || group.sensors.some(hasValue))) group.silentAt = overdueAt(device, now);
        }
        if (this.#silence) this.review(now);
      },
    };
  }

  /** Silence makes no event, so it has to be looked for. */
  review(now: number): void {
    let silent: SensorGroup | undefined;
    for (const group of this.#cpus.values()) if (now >= group.silentAt) silent ??= group;
    let last: SensorGroup | undefined;
    for (const group of this.#groups.values()) if (group.silentAt >= (last?.silentAt ?? 0)) last = group;
    if (last && now >= last.silentAt) silent ??= last;
    const silence = silent && `${silent.sensors[0]?.name} has been silent for 30 s`;
    if (silence === this.#silence) return;
    this.#silence = silence;
    if (silence) this.log.warn(`${silence}; fans are released, and fan commands refused until it is back`);
    else this.log.info('the temperatures that guard the fans are back');
    this.changed();
  }

  #trackGroup(groups: Map<string, SensorGroup>, device: Device, sensors: HeatSensor[]): SensorGroup | undefined {
    if (sensors.length === 0) return void groups.delete(device.id);
    // A device that connects again and again without a value is still silent.
    const group = {
      sensors,
      silentAt: groups.get(device.id)?.silentAt ?? overdueAt(device, performance.now()),
    };
    groups.set(device.id, group);
    return group;
  }

  #judge({ live: { value }, name, limit }: HeatSensor, asleep: boolean): void {
    // A sensor that falls silent while hot has not cooled down, unless its device has powered off.
    if (value === null && !asleep) return;
    const hot = typeof value === 'number' ? value >= limit - 0.0005 : value === true;
    if (hot === this.#hot.has(name)) return;
    if (!hot) return this.#cool(name);
    this.#hot.add(name);
    this.log.warn(`${name} is critical; fans are released, and fan commands refused until it clears`);
    this.changed();
  }

  #cool(name: string): void {
    this.#hot.delete(name);
    this.log.info(`${name} is no longer critical`);
    this.changed();
  }
}

const hasValue = ({ live }: HeatSensor): boolean => live.value !== null;

/** The silence begins with the first poll that brings nothing. */
const overdueAt = (device: Device, now: number): number => now + device.identity.interval + silenceMs;

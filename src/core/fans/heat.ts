import { roundTo } from '../../model/channel.js';
import { Refusal } from '../../model/setting.js';
import type { Log } from '../../util/log.js';
import { applyScaling, optionsOfChannel } from '../devices/channel-options.js';
import type { Device, DeviceObserver, PollListener } from '../devices/device.js';
import type { LiveChannel } from '../devices/live-channels.js';

const maxSilenceMs = 30_000;
/** Heat ends this many degrees under the limit, so that a reading which wavers around it does not switch the fans. */
const hysteresis = 3;
/** Readings are decimals, so 87.9996 counts as 88. */
const epsilon = 0.0005;

/** A temperature with a critical limit, or an alarm that reports one. An alarm's limit is infinite. */
interface HeatSensor {
  device: Device;
  live: LiveChannel;
  /** `<device>/<kind>/<channel>`. */
  name: string;
  limit: number;
  /** The limit is a temperature that its device has given, and does not come from the config. */
  isOwnLimit: boolean;
}

/** The device that stands for one from before a reload. Undefined if the fans need no longer wait for it. */
export type SuccessorOf = (device: Device) => Device | undefined;

/** Some heat sensors of one device, and the time at which they count as silent unless one gives a value. */
interface SensorGroup {
  device: Device;
  sensors: HeatSensor[];
  silentAt: number;
}

/** The value at which a channel counts as hot, if it ever does. */
export function heatLimitOf(device: Device, live: LiveChannel): number | undefined {
  const { key, channel } = live;
  const { kind, ignored, overheat, critical, limits, of } = channel;
  const configured = (reading: string | undefined): number | undefined =>
    reading === undefined ? undefined : optionsOfChannel(device.identity.options, reading).critical;
  // A limit in the config replaces the chip's own, and with it the chip's alarm.
  if (kind === 'alarm') return overheat && !ignored && configured(of) === undefined ? Infinity : undefined;
  if (kind !== 'temperature') return undefined;
  if (configured(key) !== undefined || ignored || critical === null) return configured(key);
  return critical === undefined ? (limits?.crit ?? limits?.emergency) : roundTo(applyScaling(critical, live));
}

/** Watches every device for a reason to run held fans at full speed: something is too hot, or nobody can tell. */
export class HeatWatch implements DeviceObserver {
  /** By name. */
  readonly #hot = new Map<string, HeatSensor>();
  /** By device id: the sensors of its CPU, and all its sensors. */
  readonly #cpuGroups = new Map<string, SensorGroup>();
  readonly #groups = new Map<string, SensorGroup>();
  #silence: string | undefined;

  constructor(
    private readonly log: Log,
    private readonly onChange: () => void,
  ) {}

  /** Why no fan may be held below full speed: `cpu/temperature/tctl is critical`. */
  get blockedBy(): string | undefined {
    const [hot] = this.#hot.keys();
    return hot ? `${hot} is critical` : this.#silence;
  }

  get isHot(): boolean {
    return this.#hot.size > 0;
  }

  get hasSensors(): boolean {
    return this.#groups.size > 0;
  }

  refuseIfBlocked(): void {
    this.checkTimeouts(performance.now());
    if (this.blockedBy) throw new Refusal(`fan commands are refused while ${this.blockedBy}`);
  }

  /** Forgets the heat and the silence of each device that has no successor. */
  keepOnly(successorOf: SuccessorOf): void {
    for (const [name, sensor] of this.#hot) {
      const device = successorOf(sensor.device);
      if (device) this.#hot.set(name, { ...sensor, device });
      else this.#endHeat(name);
    }
    for (const groups of [this.#cpuGroups, this.#groups])
      for (const [id, { device }] of groups) if (!successorOf(device)) groups.delete(id);
    this.checkTimeouts(performance.now());
  }

  attach(device: Device): PollListener | undefined {
    const sensors = device.measured.flatMap((live) => this.#sensorOf(device, live) ?? []);
    for (const [name, hot] of this.#hot) {
      if (hot.device.id !== device.id) continue;
      const sensor = sensors.find((each) => each.name === name);
      if (sensor) this.#hot.set(name, sensor);
      else this.#endHeat(name);
    }
    const connected = sensors.filter(({ live }) => !live.channel.unconnected);
    const ofCpu = connected.filter(({ live }) => live.channel.cpu);
    const groups = [trackGroup(this.#groups, device, connected), trackGroup(this.#cpuGroups, device, ofCpu)];
    if (sensors.length === 0) return undefined;
    return {
      update: (now) => {
        for (const sensor of sensors) this.#checkSensor(sensor);
        for (const group of groups) {
          if (group && (device.asleep || group.sensors.some(hasValue))) group.silentAt = silenceDeadline(device, now);
        }
        if (this.#silence) this.checkTimeouts(now);
      },
      needsReadings: () => sensors.some(({ name }) => this.#hot.has(name)),
    };
  }

  /** Looks for silence, and for hot devices that were unplugged long ago. No event announces either. */
  checkTimeouts(now: number): void {
    for (const [name, { device }] of this.#hot) if (device.isLongGone(now)) this.#endHeat(name);
    let silent: SensorGroup | undefined;
    for (const group of this.#cpuGroups.values()) if (now >= group.silentAt) silent ??= group;
    let last: SensorGroup | undefined;
    for (const group of this.#groups.values()) if (group.silentAt >= (last?.silentAt ?? 0)) last = group;
    if (last && now >= last.silentAt) silent ??= last;
    const silence = silent && `${silent.sensors[0]?.name} has been silent for 30 s`;
    if (silence === this.#silence) return;
    this.#silence = silence;
    if (silence) this.log.warn(`${silence}; held fans run at full speed until it is back`);
    else this.log.info('the temperatures that guard the fans are back');
    this.onChange();
  }

  #sensorOf(device: Device, live: LiveChannel): HeatSensor | undefined {
    const name = `${device.id}/${live.key}`;
    const limit = heatLimitOf(device, live);
    const hot = this.#hot.get(name);
    // A limit that can no longer be read, or is no longer believed, does not show that the sensor has cooled.
    if (limit === undefined) return hot?.isOwnLimit ? { ...hot, device, live } : undefined;
    const isOwnLimit = limit < Infinity && optionsOfChannel(device.identity.options, live.key).critical === undefined;
    return { device, live, name, limit, isOwnLimit };
  }

  #checkSensor(sensor: HeatSensor): void {
    const { device, name, limit } = sensor;
    const { value } = sensor.live;
    // A sensor that falls silent while it is hot has not cooled down, unless its device has powered off.
    if (value === null && !device.asleep) return;
    const wasHot = this.#hot.has(name);
    const threshold = wasHot ? limit - hysteresis + epsilon : limit - epsilon;
    const isHot = typeof value === 'number' ? value >= threshold : value === true;
    if (isHot === wasHot) return;
    if (!isHot) return this.#endHeat(name);
    this.#hot.set(name, sensor);
    this.log.warn(`${name} is critical; held fans run at full speed until it has cooled`);
    this.onChange();
  }

  #endHeat(name: string): void {
    this.#hot.delete(name);
    this.log.info(`${name} is no longer critical`);
    this.onChange();
  }
}

function trackGroup(groups: Map<string, SensorGroup>, device: Device, sensors: HeatSensor[]): SensorGroup | undefined {
  if (sensors.length === 0) return void groups.delete(device.id);
  // The deadline is kept, since a device that reconnects again and again without a value is still silent.
  const silentAt = groups.get(device.id)?.silentAt ?? silenceDeadline(device, performance.now());
  const group = { device, sensors, silentAt };
  groups.set(device.id, group);
  return group;
}

const hasValue = ({ live }: HeatSensor): boolean => live.value !== null;

/** The silence is counted from the first poll that brings no value. */
const silenceDeadline = (device: Device, now: number): number => now + device.identity.interval + maxSilenceMs;

import { EventEmitter } from 'node:events';
import type { CurvePoint, FanOptions } from '../../../config/fans.js';
import { traitsOf } from '../../../model/channel.js';
import { matchesWildcard } from '../../../util/text.js';
import type { Device, DeviceObserver } from '../../devices/device.js';
import type { LiveChannel } from '../../devices/live-channels.js';
import { dutyAt, Follower } from './line.js';

const missesAllowed = 3;
/** A poll is never quite on time. */
const graceMs = 1000;

/** A channel that a curve follows. It stays one when its device or the channel itself is gone. */
interface Input {
  name: string;
  pattern: string;
  points: readonly CurvePoint[];
  device: Device;
  live: LiveChannel | undefined;
  follower: Follower;
  reading: number | undefined;
  heardAt: number;
  misses: number;
}

export interface Lead {
  name: string;
  pattern: string;
  reading: number;
  unit: string | undefined;
}

export type Demand =
  /** No channel leads while all are asleep. */
  | { kind: 'duty'; duty: number; lead: Lead | undefined }
  | { kind: 'lost' | 'idle'; why: string }
  /** A channel has yet to give its first value. */
  | { kind: 'waiting' };

/** What one fan's curves ask for. It follows the readings of every device, and writes nothing. */
export class Curve extends EventEmitter<{ reading: [] }> {
  readonly #inputs = new Map<string, Input>();

  constructor(
    /** The fan's duty setting. */
    readonly fan: string,
    readonly options: FanOptions,
  ) {
    super();
  }

  /** Finds its channels among a device's. Returns what to call after each of that device's polls. */
  bind(device: Device): ((now: number) => void) | undefined {
    for (const input of this.#inputs.values()) if (input.device === device) input.live = undefined;
    for (const [pattern, points] of this.options.curves) {
      for (const live of device.liveChannels) {
        const name = `${device.id}/${live.key}`;
        if (!traitsOf(live.channel.kind).unit || !matchesWildcard(pattern, name)) continue;
        const key = `${pattern} ${name}`;
        const known = this.#inputs.get(key);
        if (live.channel.unconnected && known?.reading === undefined) this.#inputs.delete(key);
        else this.#inputs.set(key, { ...(known ?? this.#newInput(name, pattern, points, device)), live });
      }
    }
    const own = [...this.#inputs.values()].filter((input) => input.device === device);
    if (own.length === 0) return undefined;
    return (now) => {
      for (const input of own) hear(input, now);
      this.emit('reading');
    };
  }

  /** Why it cannot run: a pattern that matches no channel. */
  get idle(): string | undefined {
    const inputs = [...this.#inputs.values()];
    const unmatched = [...this.options.curves.keys()].find((key) => !inputs.some(({ pattern }) => pattern === key));
    return unmatched && `${unmatched} matches no connected, numeric channel`;
  }

  demand(now: number): Demand {
    const { idle } = this;
    if (idle) return { kind: 'idle', why: idle };
    let best: Demand & { kind: 'duty' } = { kind: 'duty', duty: -Infinity, lead: undefined };
    let waiting = false;
    for (const { name, pattern, points, device, live, follower, reading, heardAt, misses } of this.#inputs.values()) {
      const isStale = now - heardAt > missesAllowed * device.identity.interval + graceMs;
      if (isStale || misses >= missesAllowed) return { kind: 'lost', why: `${name} gives no reading` };
      waiting ||= reading === undefined && !device.asleep;
      // A curve may fall with its reading, and is then still never undercut.
      const duty =
        reading === undefined
          ? Math.min(...points.map(([, percent]) => percent))
          : Math.max(dutyAt(points, reading), dutyAt(points, follower.at(now)));
      if (duty < best.duty || (duty === best.duty && reading === undefined)) continue;
      const unit = live && traitsOf(live.channel.kind).unit;
      best = { kind: 'duty', duty, lead: reading === undefined ? undefined : { name, pattern, reading, unit } };
    }
    return waiting && !best.lead ? { kind: 'waiting' } : best;
  }

  #newInput(name: string, pattern: string, points: readonly CurvePoint[], device: Device): Omit<Input, 'live'> {
    const follower = new Follower(this.options.hysteresis);
    return { name, pattern, points, device, follower, reading: undefined, heardAt: performance.now(), misses: 0 };
  }
}

function hear(input: Input, now: number): void {
  const value = input.live?.value;
  const isAsleep = input.live !== undefined && input.device.asleep;
  if (typeof value !== 'number' && !isAsleep) return void input.misses++;
  input.reading = typeof value === 'number' ? value : undefined;
  input.follower.take(input.reading ?? -Infinity, now);
  input.heardAt = now;
  input.misses = 0;
}

const curvesByDevice = new WeakMap<Device, Curve[]>();

/** The curves of a device's fans. They outlast its reconnects. */
export function curvesOf(device: Device): Curve[] {
  const curves =
    curvesByDevice.get(device) ??
    [...device.identity.options.fans]
      .filter(([, options]) => options.curves.size > 0)
      .map(([fan, options]) => new Curve(fan, options));
  curvesByDevice.set(device, curves);
  return curves;
}

/** Feeds each device's readings to the curves of all devices. It comes last, so that it sees derived channels. */
export function curveInputs(devices: ReadonlyMap<string, Device>): DeviceObserver {
  return {
    attach(device) {
      const curves = [...devices.values()].flatMap(curvesOf);
      const listeners = curves.flatMap((curve) => curve.bind(device) ?? []);
      return listeners.length > 0 ? { update: (now) => listeners.forEach((listen) => listen(now)) } : undefined;
    },
  };
}

/** A warning for each curve that matches nothing. */
export function unmatchedCurveWarnings(devices: readonly Device[]): string[] {
  return devices.flatMap((device) =>
    curvesOf(device).flatMap(({ fan, idle }) =>
      idle
        ? `${device.id}: the curve of ${fan} leaves the fan alone, since ${idle}; "hwmon2mqtt read --config FILE" lists them`
        : [],
    ),
  );
}

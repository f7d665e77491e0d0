import { isDeepStrictEqual } from 'node:util';
import type { Listing } from '../../config/devices.js';
import type { Config } from '../../config/schema.js';
import type { FanState } from '../../drivers/driver.js';
import type { Disk } from '../../state/disk.js';
import { whereChannelsAreListed } from '../../util/advice.js';
import type { Log } from '../../util/log.js';
import type { DeviceObserver } from '../devices/device.js';
import type { Registry } from '../devices/registry.js';
import { BrokerWatch } from './broker-watch.js';
import { Curve } from './curves/curve.js';
import { HeatWatch, type SuccessorOf } from './heat.js';
import { FanRecords } from './records.js';
import { RivalWatch } from './rival-watch.js';
import type { FanConditions } from './rules.js';
import type { Setpoint } from './setpoint.js';

/** The wall clock runs on during a suspend, and the monotonic clock does not. A larger jump between them is a resume. */
const minSuspendMs = 2000;
/** Firmware may reset its fans for this long after a resume. */
const resumeLastsMs = 30_000;

/** What a command or the config's `settings` last asked of a fan. `safe`: that failed, or was lost to a rival. */
export interface FanRequest {
  by: 'command' | 'config';
  setpoint: Setpoint | 'safe';
  /** The parts of the config that concern the fan. The request ends at a reload that changes them. */
  config: unknown;
}

/** What is remembered of a fan when its device is reopened, or the config reloaded. */
export interface FanMemory {
  request?: FanRequest | undefined;
  /** The state that it was just restored to, which a chip that lags does not show before `until`. */
  restored?: { to: FanState; until: number };
  rivals: RivalWatch;
}

/** What all fans share: their records, their curves, and the state of the machine. It outlasts reloads. */
export class FanSystem {
  readonly records: FanRecords;
  readonly heat: HeatWatch;
  readonly broker: BrokerWatch;
  /** Called when heat begins or ends, the broker is given up, or the devices are known. */
  readonly listeners = new Set<() => void>();
  /** Held fans that a reload, a reopening or an earlier run has left at their speed, and whose device is not open yet. */
  readonly unattended = new Set<string>();
  /** Every device of the present config has had its chance to give readings. */
  devicesKnown = false;
  #hasReadTemperatures = false;
  #curves: { deviceId: string; listing: Listing; curve: Curve }[] = [];
  #registry: Registry | undefined;
  #discover: readonly string[] = [];
  readonly #memories = new Map<string, FanMemory>();
  #clockOffset = Date.now() - performance.now();
  #resumedAt = -Infinity;

  constructor(
    disk: Disk,
    log: Log,
    readonly sysfsRoot: string,
  ) {
    this.records = new FanRecords(disk, log);
    this.heat = new HeatWatch(log, this.#notify);
    this.broker = new BrokerWatch(this.#notify);
  }

  get temperatures(): FanConditions['temperatures'] {
    if (this.heat.blockedBy) return this.heat.isHot ? 'hot' : 'silent';
    return this.#hasReadTemperatures ? 'normal' : 'unread';
  }

  /** Whether curves and the config's `settings` may set fans now. */
  get maySlowFans(): boolean {
    return this.devicesKnown && this.temperatures === 'normal';
  }

  /** Feeds each device's readings to all curves. It must follow the observers whose channels a curve may use. */
  readonly curveInputs: DeviceObserver = {
    attach: (device) => {
      const listeners = this.#curves.flatMap(({ deviceId, curve }) => {
        const owner = this.#registry?.devices.get(deviceId);
        return curve.bind(device, (message, key) => owner?.warn(message, key)) ?? [];
      });
      if (listeners.length === 0) return undefined;
      return {
        update: (now) => listeners.forEach((listener) => listener.update(now)),
        needsReadings: () => listeners.some((listener) => listener.needsReadings?.()),
      };
    },
  };

  /** Takes a new config, before its devices are opened. A curve that has not changed goes on where it was. */
  configure({ devices, discover }: Config, registry: Registry): void {
    const earlier = new Set(this.#curves);
    this.#curves = [];
    for (const [deviceId, listing] of devices) {
      for (const [fan, options] of listing.enabled ? listing.fans : []) {
        if (options.curves.size === 0) continue;
        const same = [...earlier]
          .filter(
            ({ listing: was }) => was.driver === listing.driver && isDeepStrictEqual(was.options, listing.options),
          )
          .filter(({ curve }) => curve.fan === fan && isDeepStrictEqual(curve.options, options));
        const kept = same.find((each) => each.deviceId === deviceId) ?? same[0];
        if (kept) earlier.delete(kept);
        this.#curves.push({ deviceId, listing, curve: kept?.curve ?? new Curve(fan, options) });
      }
    }
    this.devicesKnown = false;
    this.#discover = discover;
    this.#registry = registry.on('evicted', ({ id }) =>
      this.#keepOnly((device) => (device.id === id ? undefined : device)),
    );
  }

  /** Call when every device has answered, failed, or been waited for long enough. */
  markDevicesKnown(): void {
    this.devicesKnown = this.#hasReadTemperatures = true;
    for (const { curve } of this.#curves) curve.hasSeenAllDevices = true;
    this.#notify();
  }

  /**
   * Stops waiting for readings from devices that the config has renamed, disabled or removed. Call it only when every
   * scan has ended. A device that the config would still discover, but that was not found, counts as unplugged.
   */
  dropRemovedDevices(): void {
    const now = performance.now();
    this.#keepOnly((device) => {
      const { id, discovery } = device.identity;
      const successor = this.#registry?.devices.get(id);
      if (successor || !discovery || !this.#discover.includes(discovery) || this.#registry?.retired.has(id))
        return successor;
      device.unpluggedAt ??= now;
      return device.isLongGone(now) ? undefined : device;
    });
  }

  curvesOf(deviceId: string): Curve[] {
    return this.#curves.flatMap((each) => (each.deviceId === deviceId ? each.curve : []));
  }

  /** A warning for each curve that cannot run, because one of its patterns matches nothing. */
  unmatchedCurveWarnings(): string[] {
    const advice = whereChannelsAreListed();
    return this.#curves.flatMap(({ deviceId, curve: { fan, whyUnmatched } }) =>
      whyUnmatched ? `${deviceId}: the curve of ${fan} leaves the fan alone, since ${whyUnmatched}; ${advice}` : [],
    );
  }

  memoryOf(key: string): FanMemory {
    const memory = this.#memories.get(key) ?? { rivals: new RivalWatch() };
    this.#memories.set(key, memory);
    return memory;
  }

  /** Ends every command, so that the rules give those fans back. */
  endCommands(): void {
    for (const memory of this.#memories.values()) if (memory.request?.by === 'command') memory.request = undefined;
    this.#notify();
  }

  hasJustResumed(): boolean {
    const now = performance.now();
    if (Date.now() - now - this.#clockOffset > minSuspendMs) this.#resumedAt = now;
    this.#clockOffset = Date.now() - now;
    return now < this.#resumedAt + resumeLastsMs;
  }

  /** Stops its timers, and waits for the records to be saved. It can be configured again afterwards. */
  async close(): Promise<void> {
    this.broker.close();
    await this.records.close();
  }

  #keepOnly(successorOf: SuccessorOf): void {
    this.heat.keepOnly(successorOf);
    for (const { curve } of this.#curves) curve.keepOnly(successorOf);
  }

  readonly #notify = (): void => this.listeners.forEach((listener) => listener());
}

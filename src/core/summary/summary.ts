import { EventEmitter } from 'node:events';
import type { Config } from '../../config/schema.js';
import { roundTo } from '../../model/channel.js';
import { PowerMeter } from '../../model/meters.js';
import type { Disk } from '../../state/disk.js';
import { stateFault } from '../../state/faults.js';
import type { Log } from '../../util/log.js';
import { withTimeout } from '../../util/time.js';
import type { Alerts } from '../alerts/alerts.js';
import type { Device } from '../devices/device.js';
import type { Registry } from '../devices/registry.js';
import type { Energy } from '../observers/energy.js';
import { alertProblems } from './alert-problems.js';
import { wattsOf, type PowerChoice, type PowerCounts } from './best-source.js';
import { DeviceProblems } from './device-problems.js';
import { PowerSources } from './power-sources.js';
import type { Problem } from './problem.js';
import { machineTemperatures, namedTemperature } from './temperatures.js';

/** The payload of the summary's topic. What is not known is null. */
export interface MachineSummary {
  cpu_temperature: number | null;
  hottest: { name: string; value: number } | null;
  power: number | null;
  power_counts: PowerCounts | null;
  energy: number | null;
  problems: readonly Problem[];
}

/** What the summary says of the readings while no bridge takes them. */
export const noReadings = { cpu_temperature: null, hottest: null, power: null };

/** The key of the machine's total among the energy totals. */
const energyKey = 'summary';
/** While some devices are still being polled, the summary waits this long for them. */
const gatherMs = 200;
/** How long the first summary waits for slow devices. */
const firstWaitMs = 5000;
/** Home Assistant stores at most 16 kB of an entity's attributes. */
const maxProblems = 40;

/** Sums up the machine: how hot it is, what it draws, and what is wrong. It emits `updated` after each round of polls. */
export class Summary extends EventEmitter<{ updated: [value: MachineSummary] }> {
  /** Undefined until the devices have had time to answer, so that a restart does not seem to end any problem. */
  value: MachineSummary | undefined;
  /** The channels behind `value.power`. */
  powerSources: PowerChoice['sources'] = [];
  /** The channels behind `value.cpu_temperature` and `value.hottest`. */
  temperatures: ReturnType<typeof machineTemperatures> = {};
  readonly #sources: PowerSources;
  readonly #meter: PowerMeter;
  /** The longest time between two updates. A failing disk, for one, is not announced by any poll. */
  readonly #idleMs: number;
  readonly #trackers = new WeakMap<Device, DeviceProblems>();
  #problemsByDevice: ReadonlyMap<string, readonly Problem[]> = new Map();
  #state: 'starting' | 'idle' | 'gathering' | 'stopped' = 'starting';
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly config: Config,
    private readonly parts: { registry: Registry; alerts: Alerts; energy: Energy; disk: Disk },
    private readonly log: Log,
  ) {
    super();
    const { registry, alerts, energy, disk } = parts;
    this.#sources = new PowerSources(config.summary.power, registry, disk, log);
    this.#idleMs = Math.max(config.interval, 5000) + 1000;
    this.#meter = new PowerMeter(this.#idleMs);
    registry.on('changed', this.#updateSoon);
    alerts.on('queued', this.#updateSoon);
    energy.on('saved', () => (this.#state === 'stopped' ? this.#showSavedTotal() : this.#updateSoon()));
  }

  /** `earlier` is the summary of the bridge before a reload. */
  async load(earlier?: Summary): Promise<void> {
    if (earlier) this.#problemsByDevice = earlier.#problemsByDevice;
    await this.#sources.load();
  }

  /** Call once the devices have been scanned for. `settled` resolves when each has answered or failed. */
  async start(settled: Promise<unknown>): Promise<void> {
    await withTimeout(firstWaitMs, settled, undefined);
    // The fans learn at this same moment that no more devices will come, and only then find their curves' faults.
    if (this.#state === 'starting') this.#schedule('gathering', gatherMs);
    await settled;
    for (const message of this.#sources.warnings) this.log.warn(message);
  }

  /** Call before the devices are closed. The readings become null, and the problems stay as they are. */
  stop(): Promise<void> {
    if (this.value && this.#state !== 'stopped') this.#update();
    this.#state = 'stopped';
    clearTimeout(this.#timer);
    if (this.value) this.#show({ ...this.value, ...noReadings });
    return this.#sources.close();
  }

  /** Without a wait, the summary shares the wake-up and the packet of its readings: a sixth less CPU at 60 sensors. */
  readonly #updateSoon = (): void => {
    if (this.#state !== 'idle') return;
    this.#state = 'gathering';
    process.nextTick(() => {
      if (this.#state !== 'gathering') return;
      if (this.parts.registry.runningPolls > 0) this.#schedule('gathering', gatherMs);
      else this.#update();
    });
  };

  #schedule(state: 'idle' | 'gathering', ms: number): void {
    this.#state = state;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#update(), ms);
  }

  #update(): void {
    this.#schedule('idle', this.#idleMs);
    const { registry, energy } = this.parts;
    this.temperatures = machineTemperatures(registry.devices.values());
    const { cpu, hottest } = this.temperatures;
    const choice = this.#sources.choose();
    const watts = choice ? wattsOf(choice) : null;
    // The total is the integral of the watts, and not a sum of the sources' totals, which would jump with the source.
    const kWh = this.#meter.take(watts, performance.now());
    if (choice) energy.add(energyKey, kWh);
    this.powerSources = choice?.sources ?? [];
    this.#show({
      cpu_temperature: cpu ? roundTo(cpu.celsius) : null,
      hottest: hottest ? namedTemperature(hottest) : null,
      power: watts === null ? null : roundTo(watts),
      power_counts: choice?.counts ?? null,
      energy: this.#savedTotal(),
      problems: this.#problems(),
    });
  }

  #savedTotal(): number | null {
    const total = this.powerSources.length > 0 ? this.parts.energy.total(energyKey) : undefined;
    return total === undefined ? null : roundTo(total, 6);
  }

  #showSavedTotal(): void {
    if (this.value) this.#show({ ...this.value, energy: this.#savedTotal() });
  }

  #show(value: MachineSummary): void {
    this.value = value;
    this.emit('updated', value);
  }

  #problems(): Problem[] {
    const { registry, alerts, disk } = this.parts;
    const devices = [...registry.devices.values()];
    this.#problemsByDevice = new Map(devices.map((device) => [device.id, this.#trackerOf(device).list()]));
    const unsaved = stateFault(disk);
    const all = [
      ...alertProblems(alerts.store.list(), this.config.alerts, registry.devices),
      ...[...this.#problemsByDevice.values()].flat(),
      ...(unsaved ? [{ id: 'state', text: `The bridge ${unsaved}` }] : []),
    ];
    if (all.length <= maxProblems) return all;
    return [
      ...all.slice(0, maxProblems - 1),
      { id: 'more', text: `${all.length - maxProblems + 1} more problems are not listed` },
    ];
  }

  #trackerOf(device: Device): DeviceProblems {
    const tracker = this.#trackers.get(device) ?? new DeviceProblems(device, this.#problemsByDevice.get(device.id));
    this.#trackers.set(device, tracker);
    return tracker;
  }
}

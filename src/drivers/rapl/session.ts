import { keyOf, roundTo, type Channel, type Value } from '../../model/channel.js';
import type { Description } from '../../model/description.js';
import type { SysfsBackend } from '../../transport/sysfs/backend.js';
import { integerOf } from '../../transport/sysfs/integer.js';
import { abortableSleep } from '../../util/time.js';
import type { Readings, Session, SessionContext } from '../driver.js';
import { maxWatts, ZoneMeter } from './meter.js';
import type { Zone } from './zones.js';

const joulesPerKWh = 3.6e6;
const windowMs = 1000;
/** The longer the gap between two samples, the more likely a counter reset is mistaken for a wrap. */
const maxSampleGapMs = 10_000;
/** A suspend shows as a jump between the wall clock, which keeps running, and the monotonic clock, which stops. */
const suspendThresholdMs = 250;
const clockOffset = (): number => Date.now() - performance.now();

const cpuPower: Channel = {
  kind: 'power',
  name: 'cpu',
  label: 'CPU power',
  total: true,
  measures: 'cpu',
  derived: true,
};
const cpuEnergy: Channel = { kind: 'energy', name: 'cpu', label: 'CPU energy', of: 'power/cpu' };

export class RaplSession implements Session {
  readonly description: Description;
  readonly minInterval = windowMs;
  readonly #meters: ReadonlyMap<string, ZoneMeter>;
  readonly #hasTotal: boolean;
  readonly #readings = new Map<string, Value>();
  #clockOffset = clockOffset();
  #sampler: NodeJS.Timeout | undefined;

  constructor(
    private readonly sysfs: SysfsBackend,
    zones: readonly Zone[],
    private readonly context: SessionContext,
  ) {
    const packages = zones.filter(({ isPackage }) => isPackage);
    this.#hasTotal = packages.length > 0;
    const bound = { maxWatts: maxWatts.cpu * packages.length };
    // A command that reads once has no total to show.
    const totals = (context.passive ? [cpuPower] : [cpuPower, cpuEnergy]).map((channel) => ({ ...channel, ...bound }));
    const channels = [...(this.#hasTotal ? totals : []), ...zones.map(({ channel }) => channel)];
    this.description = { name: 'CPU power meter', shortName: 'CPU', model: 'RAPL', channels, settings: [] };

    const wantsTotal = totals.some((channel) => context.wants(channel));
    const wanted = zones.filter(({ channel, isPackage }) => context.wants(channel) || (isPackage && wantsTotal));
    const isServer = packages.some(({ ratedWatts = 0 }) => ratedWatts >= 100);
    this.#meters = new Map(wanted.map((zone) => [keyOf(zone.channel), new ZoneMeter(zone, isServer)]));
  }

  /** Takes the first samples. A wrong unit must be detected now: over longer gaps, wraps could make it look right. */
  async start(): Promise<this> {
    const meters = [...this.#meters.values()];
    this.#sample();
    const needsMore = (): boolean => meters.some(({ needsMoreSamples }) => needsMoreSamples);
    for (let round = 0; round < 5 && (round === 0 || needsMore()); round++) {
      await abortableSleep(this.context.stopping, windowMs);
      this.#sample();
    }
    const everyMs = Math.min(maxSampleGapMs, ...meters.map(({ maxGapMs }) => maxGapMs / 2));
    if (this.context.interval > everyMs) this.#sampler = setInterval(() => this.#sample(), everyMs);
    return this;
  }

  poll(): Promise<Readings> {
    const readings = this.#readings;
    this.#sample();
    let total: number | null = 0;
    let joules = 0;
    for (const [key, meter] of this.#meters) {
      const watts = meter.consumeWatts();
      readings.set(key, watts === null ? null : roundTo(watts, 1));
      if (meter.hasWrongUnit)
        this.context.warn(`${key} is None: its counter gives impossible watts, so its unit is wrong`);
      if (!meter.zone.isPackage) continue;
      if (meter.isStuckAtZero)
        this.context.warn(`${key} is None while its counter stands still, as in a virtual machine`);
      total = total === null || watts === null ? null : total + watts;
      joules += meter.joules;
    }
    if (this.#hasTotal) {
      readings.set('power/cpu', total === null ? null : roundTo(total, 1));
      readings.set('energy/cpu', joules / joulesPerKWh);
    }
    return Promise.resolve(readings);
  }

  close(): Promise<void> {
    return Promise.resolve(clearInterval(this.#sampler));
  }

  /** The counters are CPU registers, which cannot hang. Read on this thread, their times are exact. */
  #sample(): void {
    const offset = clockOffset();
    const wasSuspended = Math.abs(offset - this.#clockOffset) > suspendThresholdMs;
    this.#clockOffset = offset;
    for (const meter of this.#meters.values()) {
      if (wasSuspended) meter.restart();
      meter.sample(integerOf(this.sysfs.peek(meter.zone.counter)), performance.now());
    }
  }
}

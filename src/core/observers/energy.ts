import { EventEmitter } from 'node:events';
import { roundTo, type Channel } from '../../model/channel.js';
import { EnergyCounter, defaultMaxWatts } from '../../model/counter.js';
import { energyChannel, PowerMeter, type Meter } from '../../model/meters.js';
import type { Disk } from '../../state/disk.js';
import { setStateFault } from '../../state/faults.js';
import { StateFile } from '../../state/file.js';
import { advice } from '../../util/advice.js';
import { isRecord } from '../../util/json.js';
import type { Log } from '../../util/log.js';
import { withTimeout } from '../../util/time.js';
import type { Device, DeviceObserver, PollListener } from '../devices/device.js';
import type { LiveChannel } from '../devices/live-channels.js';
import type { Registry } from '../devices/registry.js';
import { getsEnergyTotal } from '../devices/channel-options.js';

const fileName = 'energy.json';
const saveEveryMs = 60_000;
/** A hung disk keeps a new device waiting no longer than this. */
const firstSaveTimeoutMs = 2000;

/** kWh by `<device>/<channel>`, or by a name without a slash for a total that belongs to no device. */
type SavedTotals = Record<string, number>;

function isSavedTotals(data: unknown): data is SavedTotals {
  return (
    isRecord(data) && Object.values(data).every((total) => typeof total === 'number' && total >= 0 && total < 1e15)
  );
}

interface Total {
  device: Device;
  meter: Meter;
  /** The interval that the meter was made for. */
  interval: number;
  source: LiveChannel;
  shown: LiveChannel;
}

const maxWattsOf = ({ channel, scale }: LiveChannel): number => (channel.maxWatts ?? defaultMaxWatts) * Math.abs(scale);

/** Adds an energy channel for each power channel that gets one, and returns the pairs. */
function addIntegrals(
  device: Device,
  add: (channel: Channel) => LiveChannel | undefined,
): [power: LiveChannel, energy: LiveChannel][] {
  const has = (key: string): boolean => device.measured.some((live) => live.key === key);
  const { options } = device.identity;
  const chosen = options.energy?.map((name) => name.replace('power/', ''));
  for (const name of chosen ?? []) if (!has(`power/${name}`)) device.warn(`energy: there is no channel power/${name}`);
  return device.measured.flatMap((power): [LiveChannel, LiveChannel][] => {
    const { kind, name } = power.channel;
    const wanted = kind === 'power' && getsEnergyTotal(options, power.channel) && !has(`energy/${name}`);
    const energy = wanted && add(energyChannel(power.channel));
    return energy ? [[power, energy]] : [];
  });
}

/** Adds the energy channels without counting or saving, for `check`. */
export const energyChannels: DeviceObserver = { attach: (device, add) => void addIntegrals(device, add) };

/** Keeps the kWh totals. Only a total that has been saved is published, so no crash can make one fall. */
export class Energy extends EventEmitter<{ saved: [] }> implements DeviceObserver {
  readonly #file: StateFile<SavedTotals>;
  readonly #totals = new Map<string, Total>();
  #counted = new Map<string, number>();
  #saved = new Map<string, number>();
  /** False if earlier totals may exist but cannot be read. Nothing is counted then. */
  #usable = true;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly disk: Disk,
    private readonly registry: Registry,
    private readonly log: Log,
  ) {
    super();
    this.#file = new StateFile(disk, fileName, isSavedTotals, log);
    registry.on('evicted', (device) => {
      for (const [key, total] of this.#totals) if (total.device === device) this.#totals.delete(key);
    });
  }

  async start(): Promise<void> {
    const loaded = await this.#file.load();
    this.#usable = loaded.status === 'found' || loaded.status === 'new';
    if (loaded.status === 'found') this.#saved = new Map(Object.entries(loaded.data));
    if (loaded.status === 'lost') {
      const { path } = this.#file;
      setStateFault(this.disk, fileName, 'load', `counts no energy, since no good copy of ${path} is left`);
      const fix = advice({
        usual: `Put one back from a backup, or delete ${path}*.damaged-* to restart them at 0; then restart the bridge`,
        addon: 'Restore the add-on from a backup, or uninstall and install it to restart them at 0',
      });
      this.log.error(`energy totals are None: no good copy of ${path} is left. ${fix}`);
    }
    this.#counted = new Map(this.#saved);
    this.#timer = setInterval(() => void this.#save(), saveEveryMs);
  }

  attach(device: Device, add: (channel: Channel) => LiveChannel | undefined): PollListener | undefined {
    const counters = device.measured.filter(({ channel }) => channel.kind === 'energy');
    const totals = counters.map((live) => this.#track(device, live, live, () => new EnergyCounter(maxWattsOf(live))));
    for (const [power, shown] of addIntegrals(device, add)) {
      totals.push(this.#track(device, power, shown, () => new PowerMeter(device.identity.interval, maxWattsOf(power))));
    }
    if (totals.length === 0) return undefined;

    const anyNew = this.#usable && totals.some(([key]) => !this.#saved.has(key));
    return {
      ready: anyNew ? withTimeout(firstSaveTimeoutMs, this.#save(), undefined) : undefined,
      update: (now) => {
        for (const [key, { meter, source, shown }] of totals) {
          const gained = meter.take(typeof source.value === 'number' ? source.value : null, now);
          if (this.#usable) this.#counted.set(key, (this.#counted.get(key) ?? 0) + gained);
          shown.value = this.#saved.get(key) ?? null;
        }
      },
    };
  }

  async stop(): Promise<void> {
    clearInterval(this.#timer);
    await this.#save();
    await this.#file.close();
  }

  /** The saved total of `<device>/<channel>`. */
  total(key: string): number | undefined {
    return this.#saved.get(key);
  }

  /** Adds to a total that belongs to no device. A new one starts at 0, and is saved at once. */
  add(key: string, kWh: number): void {
    if (!this.#usable) return;
    const before = this.#counted.get(key);
    this.#counted.set(key, (before ?? 0) + kWh);
    if (before === undefined) void this.#save();
  }

  #track(device: Device, source: LiveChannel, shown: LiveChannel, createMeter: () => Meter): [string, Total] {
    const key = `${device.id}/${shown.channel.name}`;
    const { interval } = device.identity;
    const earlier = this.#totals.get(key);
    // A meter that was made for a shorter interval would discard every step as a gap in the readings.
    const total = {
      device,
      source,
      shown,
      interval,
      meter: earlier?.interval === interval ? earlier.meter : createMeter(),
    };
    this.#totals.set(key, total);
    if (this.#usable && !this.#counted.has(key)) {
      this.#counted.set(key, 0);
      device.log.info(`${shown.key} is a new total, and starts at 0`);
    }
    shown.value = this.#saved.get(key) ?? null;
    return [key, total];
  }

  async #save(): Promise<void> {
    const snapshot = (): SavedTotals =>
      Object.fromEntries(Array.from(this.#counted, ([key, kWh]) => [key, roundTo(kWh, 9)]));
    if (Object.entries(snapshot()).every(([key, kWh]) => kWh === this.#saved.get(key))) return;
    const saved = await this.#file.save(snapshot);
    if (!saved) return;
    this.#saved = new Map(Object.entries(saved));
    for (const [key, { shown }] of this.#totals) shown.value = this.#saved.get(key) ?? null;
    for (const device of new Set(Array.from(this.#totals.values(), (total) => total.device)))
      this.registry.changed(device);
    this.emit('saved');
  }
}

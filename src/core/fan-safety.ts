import { EventEmitter } from 'node:events';
import type { FanState } from '../drivers/driver.js';
import { rounded } from '../model/channel.js';
import type { Disk } from '../state/disk.js';
import { StateFile } from '../state/file.js';
import { isRecord } from '../util/json.js';
import type { Log } from '../util/log.js';
import { within } from '../util/time.js';
import type { Device, Observer, Watch } from './device.js';
import type { Point } from './layout.js';

const brokerPatienceMs = 60_000;
const saveTimeoutMs = 5000;

/** By `<driver>/<discovered id>/<fan>`, which renaming a listing does not change. */
type SavedFans = Record<string, FanState>;

function isSavedFans(data: unknown): data is SavedFans {
  const isState = (state: unknown): boolean =>
    isRecord(state) && isRecord(state.raw) && Object.values(state.raw).every((value) => typeof value === 'number');
  return isRecord(data) && Object.values(data).every(isState);
}

function criticalLimit({ channel }: Point): number | undefined {
  return channel.kind === 'temperature' ? (channel.limits?.crit ?? channel.limits?.emergency) : undefined;
}

/** What all fans share: how they were found, and the conditions under which the bridge lets go of them. */
export class FanSafety extends EventEmitter<{ changed: [] }> implements Observer {
  /** The broker has been away for too long for a command to be trusted. */
  abandoned = false;
  /** Each device has had its chance to report a critical temperature since the start. */
  surveyed = false;
  readonly #file: StateFile<SavedFans>;
  #found = new Map<string, FanState>();
  readonly #hot = new Set<string>();
  #abandonTimer: NodeJS.Timeout | undefined;

  constructor(
    disk: Disk,
    private readonly log: Log,
  ) {
    super();
    this.#file = new StateFile(disk, 'fans.json', isSavedFans, log);
  }

  async load(): Promise<void> {
    const loaded = await this.#file.load();
    if (loaded.status === 'found') this.#found = new Map(Object.entries(loaded.data));
    if (loaded.status === 'lost')
      this.log.warn('the record of held fans is lost; check that no fan was left at a fixed speed');
  }

  /** A channel that is critically hot, as `<device>/<kind>/<channel>`. */
  get overheated(): string | undefined {
    return this.#hot.values().next().value;
  }

  /** The fans that are not as they were found. */
  get unrestored(): string[] {
    return [...this.#found.keys()];
  }

  found(key: string): FanState | undefined {
    return this.#found.get(key);
  }

  /** False if it could not be saved in time. No record is then left, even by a save that ends late. */
  async remember(key: string, state: FanState): Promise<boolean> {
    this.#found.set(key, state);
    const saved = await within(saveTimeoutMs, this.#save(), false);
    if (!saved) this.forget(key);
    return saved;
  }

  /** The save goes on behind, so that a slow disk delays no other fan. */
  forget(key: string): void {
    this.#found.delete(key);
    void this.#save();
  }

  endSurvey(): void {
    this.surveyed = true;
    this.emit('changed');
  }

  brokerIsBack(): void {
    clearTimeout(this.#abandonTimer);
    this.#abandonTimer = undefined;
    this.abandoned = false;
  }

  brokerIsAway(sinceMs: number): void {
    this.#abandonTimer ??= setTimeout(
      () => {
        this.abandoned = true;
        this.emit('changed');
      },
      Math.max(0, brokerPatienceMs - sinceMs),
    );
  }

  attach(device: Device): Watch | undefined {
    const watched = device.measured
      .filter((point) => criticalLimit(point) !== undefined || (point.channel.overheat && !point.channel.ignored))
      .map((point) => ({ point, name: `${device.id}/${point.key}`, limit: criticalLimit(point) ?? Infinity }));
    for (const name of this.#hot) {
      if (name.startsWith(`${device.id}/`) && !watched.some((entry) => entry.name === name)) this.#hot.delete(name);
    }
    if (watched.length === 0) return undefined;
    return {
      update: () => {
        for (const { point, name, limit } of watched) {
          // A sensor that falls silent while hot has not cooled down.
          if (point.value === null) continue;
          this.#note(name, typeof point.value === 'number' ? rounded(point.value) >= limit : point.value === true);
        }
      },
    };
  }

  async close(): Promise<void> {
    clearTimeout(this.#abandonTimer);
    await this.#file.close();
  }

  #note(name: string, hot: boolean): void {
    if (hot === this.#hot.has(name)) return;
    if (hot) {
      this.#hot.add(name);
      this.log.warn(`${name} is critical; fans are released, and fan commands refused until it clears`);
      this.emit('changed');
    } else {
      this.#hot.delete(name);
      this.log.info(`${name} is no longer critical`);
    }
  }

  async #save(): Promise<boolean> {
    return (await this.#file.save(() => Object.fromEntries(this.#found))) !== undefined;
  }
}

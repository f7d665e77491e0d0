import { isDeepStrictEqual } from 'node:util';
import type { FanState } from '../../drivers/driver.js';
import type { Disk } from '../../state/disk.js';
import { StateFile } from '../../state/file.js';
import { isRecord } from '../../util/json.js';
import type { Log } from '../../util/log.js';
import { withTimeout } from '../../util/time.js';
import { isNear, type Speed } from './setpoint.js';

const saveTimeoutMs = 5000;
const quickSaveMs = 300;

/** How to reach a fan's device without the config. */
export interface DeviceLocator {
  /** The driver's own keys of its listing. */
  listing?: Record<string, unknown>;
  sysfs_root?: string;
}

/** A held fan as it was found. */
export interface FanRecord extends FanState, DeviceLocator {
  /** The speeds that the bridge has given it. Without them, any fixed speed counts as the bridge's. */
  left?: Record<Speed, number[]>;
  /** The bridge may have entered automatic control, and not yet put back the registers which that resets. */
  returning?: true;
  /** A release went wrong, so any fixed speed counts as the bridge's. */
  unsure?: true;
}

/** By `<driver>/<discovered id>/<fan>`, which renaming a listing does not change. */
type Saved = Record<string, FanRecord>;

function isSaved(data: unknown): data is Saved {
  const areNumbers = (values: unknown): boolean =>
    Array.isArray(values) && values.every((value) => typeof value === 'number');
  const isLeft = (left: unknown): boolean => isRecord(left) && areNumbers(left.duty) && areNumbers(left.target);
  const isOne = (one: unknown): boolean =>
    isRecord(one) && isRecord(one.raw) && areNumbers(Object.values(one.raw)) && (!('left' in one) || isLeft(one.left));
  return isRecord(data) && Object.values(data).every(isOne);
}

/** Whether a fan is still as the bridge left it. If not, someone else has set it since, and the record is void. */
export function stillApplies(record: FanRecord, present: FanState): boolean {
  const { left } = record;
  const isOurs = (speed: Speed): boolean => left?.[speed].some((ours) => isNear(speed, present[speed], ours)) ?? false;
  const isAsFound = (speed: Speed): boolean => isNear(speed, present[speed], record[speed]);
  if (record.returning && present.mode === 'auto' && !isDeepStrictEqual(record.raw, present.raw)) return true;
  // On some chips the manual duty is part of the firmware's curve, and stays there.
  if (present.mode === 'auto') return record.mode === 'auto' && isOurs('duty') && !isAsFound('duty');
  if (!left || record.unsure) return true;
  if (present.mode === 'full') return left.duty.some((duty) => isNear('duty', duty, 100));
  // The speed that was found counts too: a restore may have been cut short between speed and mode.
  const speeds = present.mode === 'rpm' ? (['target'] as const) : (['duty', 'target'] as const);
  const told = speeds.filter((speed) => present[speed] !== null);
  return told.length === 0 || told.some(isOurs) || told.slice(0, 1).some(isAsFound);
}

/** The held fans, on disk. */
export class FanRecords {
  readonly #file: StateFile<Saved>;
  readonly #void = new Set<string>();
  /** Fans whose chips may still show the bridge's speed, each with the state that it was given back in. */
  #catchingUp = new Map<string, { state: FanState; until: number }>();
  #records = new Map<string, FanRecord>();

  constructor(
    disk: Disk,
    private readonly log: Log,
  ) {
    this.#file = new StateFile(disk, 'fans.json', isSaved, log);
  }

  /** The fans that are not as they were found. */
  get keys(): string[] {
    return [...this.#records.keys()];
  }

  async load(): Promise<void> {
    const loaded = await this.#file.load();
    if (loaded.status === 'found') this.#records = new Map(Object.entries(loaded.data));
    if (loaded.status === 'lost')
      this.log.warn('the record of held fans is lost; check that no fan was left at a fixed speed');
  }

  get(key: string): FanRecord | undefined {
    return this.#records.get(key);
  }

  /** False if it could not be saved in time. The record is then as before, even after a save that ends late. */
  async put(key: string, record: FanRecord): Promise<boolean> {
    const before = this.#records.get(key);
    this.#records.set(key, record);
    const saved = await withTimeout(saveTimeoutMs, this.#save(), false);
    if (!saved && this.#records.get(key) === record) this.putSoon(key, before);
    return saved;
  }

  /** The save goes on behind, so that a slow disk delays no fan. Undefined forgets the fan. */
  putSoon(key: string, record: FanRecord | undefined): void {
    if (record) this.#records.set(key, record);
    else this.#records.delete(key);
    void this.#save();
  }

  /** For what must not hold up a fan that is being made safe. The record stands even if the save fails. */
  async putQuickly(key: string, record: FanRecord): Promise<void> {
    this.#records.set(key, record);
    await withTimeout(quickSaveMs, this.#save(), false);
  }

  noteGivenBack(key: string, state: FanState, lagMs: number): void {
    this.#catchingUp.set(key, { state, until: performance.now() + lagMs });
  }

  /** The state in which a fan was given back, if its chip may not show that yet. */
  justGivenBack(key: string): FanState | undefined {
    const noted = this.#catchingUp.get(key);
    return noted && performance.now() < noted.until ? noted.state : undefined;
  }

  /** Takes over what the bridge before a reload knew and did not save. */
  inherit(earlier: FanRecords): void {
    this.#catchingUp = earlier.#catchingUp;
  }

  /** Notes that a record from before is dropped without a write, since its fan has changed. */
  noteVoid(key: string): void {
    this.#void.add(key);
  }

  wasVoid(key: string): boolean {
    return this.#void.has(key);
  }

  close(): Promise<void> {
    return this.#file.close();
  }

  async #save(): Promise<boolean> {
    return (await this.#file.save(() => Object.fromEntries(this.#records))) !== undefined;
  }
}

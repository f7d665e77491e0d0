import { isDeepStrictEqual } from 'node:util';
import type { FanState } from '../../drivers/driver.js';
import type { Disk } from '../../state/disk.js';
import { StateFile } from '../../state/file.js';
import { isRecord } from '../../util/json.js';
import type { Log } from '../../util/log.js';
import { withTimeout } from '../../util/time.js';
import { isNear, type SpeedKind } from './setpoint.js';

const saveTimeoutMs = 5000;

/** How to reach a fan's device without the config. */
export interface DeviceLocator {
  /** The driver's own keys of its listing. */
  listing?: Record<string, unknown>;
  sysfs_root?: string;
}

/** A held fan as it was found, with what is needed to tell after a crash whether it is still the bridge's. */
export interface FanRecord extends FanState, DeviceLocator {
  /** The speed at which the bridge left it, as asked for and as confirmed. Without this, any fixed speed counts. */
  left?: Record<SpeedKind, number[]>;
  /** A release or restore has begun. If it was cut short, the fan may be in automatic control with wrong registers. */
  changing?: true;
}

/** By `<driver>/<discovered id>/<fan>`, which renaming a listing does not change. 0.2.0 had two marks for `changing`. */
type SavedRecords = Record<string, FanRecord & { returning?: true; unsure?: true }>;

function isSavedRecords(data: unknown): data is SavedRecords {
  const areNumbers = (values: unknown): boolean =>
    Array.isArray(values) && values.every((value) => typeof value === 'number');
  const isLeft = (left: unknown): boolean => isRecord(left) && areNumbers(left.duty) && areNumbers(left.target);
  const isOne = (one: unknown): boolean =>
    isRecord(one) && isRecord(one.raw) && areNumbers(Object.values(one.raw)) && (!('left' in one) || isLeft(one.left));
  return isRecord(data) && Object.values(data).every(isOne);
}

/** Whether a fan is still as the bridge left it. If not, someone else has set it since, and the record is void. */
export function stillApplies(record: FanRecord, present: FanState): boolean {
  const { left, changing } = record;
  const isOurs = (kind: SpeedKind): boolean => left?.[kind].some((ours) => isNear(kind, present[kind], ours)) ?? false;
  const isAsFound = (kind: SpeedKind): boolean => isNear(kind, present[kind], record[kind]);
  if (present.mode === 'auto') {
    if (record.mode !== 'auto') return false;
    // On some chips the manual duty is also part of the firmware's curve, and stays there.
    return changing ? !isDeepStrictEqual(record.raw, present.raw) : isOurs('duty') && !isAsFound('duty');
  }
  if (!left || changing) return true;
  if (present.mode === 'full') return left.duty.some((duty) => isNear('duty', duty, 100));
  // The speed that was found counts too, since earlier releases did not mark a restore that they had begun.
  const kinds = present.mode === 'rpm' ? (['target'] as const) : (['duty', 'target'] as const);
  const reported = kinds.filter((kind) => present[kind] !== null);
  return reported.length === 0 || reported.some(isOurs) || reported.slice(0, 1).some(isAsFound);
}

/** The records of all held fans, kept in `fans.json`. */
export class FanRecords {
  /** The fans whose records were dropped without a write, because something else had set them. */
  readonly voided = new Set<string>();
  readonly #file: StateFile<SavedRecords>;
  readonly #records = new Map<string, FanRecord>();

  constructor(
    disk: Disk,
    private readonly log: Log,
  ) {
    this.#file = new StateFile(disk, 'fans.json', isSavedRecords, log);
  }

  get keys(): string[] {
    return [...this.#records.keys()];
  }

  async load(): Promise<void> {
    const loaded = await this.#file.load();
    if (loaded.status === 'lost')
      this.log.warn('the record of held fans is lost; check that no fan was left at a fixed speed');
    for (const [key, { returning, unsure, ...record }] of Object.entries(loaded.status === 'found' ? loaded.data : {}))
      this.#records.set(key, returning || unsure ? { ...record, changing: true } : record);
  }

  get(key: string): FanRecord | undefined {
    return this.#records.get(key);
  }

  /** Returns false if the record could not be saved in time. The earlier one then stands, even if the save ends late. */
  async putOrUndo(key: string, record: FanRecord): Promise<boolean> {
    const before = this.#records.get(key);
    const saved = await withTimeout(saveTimeoutMs, this.put(key, record), false);
    if (!saved && this.#records.get(key) === record) void this.put(key, before);
    return saved;
  }

  /** Takes effect at once, and resolves when it is saved or the save has failed. Undefined drops the record. */
  async put(key: string, record: FanRecord | undefined): Promise<boolean> {
    if (record) this.#records.set(key, record);
    else this.#records.delete(key);
    return (await this.#file.save(() => Object.fromEntries(this.#records))) !== undefined;
  }

  close(): Promise<void> {
    return this.#file.close();
  }
}

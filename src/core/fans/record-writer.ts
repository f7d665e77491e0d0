import type { FanState } from '../../drivers/driver.js';
import { Refusal } from '../../model/setting.js';
import { withTimeout } from '../../util/time.js';
import { stillApplies, type DeviceLocator, type FanRecord, type FanRecords } from './records.js';
import type { Setpoint } from './setpoint.js';

/** How long a write waits for the disk. If the bridge is killed on its way to full speed, the fan merely stays there. */
const saveWaitMs = { fullSpeed: 50, other: 300 };
/** A speed that was changed once is likely to change again, so the next is saved only after it has lasted this long. */
const settledAfterMs = 600_000;

/**
 * Keeps one fan's record valid whenever the bridge may be killed. Before a write the record is widened to any fixed
 * speed. Later it is narrowed to the speed in force, so that someone else's speed is not taken for the bridge's.
 */
export class RecordWriter {
  #wasNarrowed = false;

  constructor(
    private readonly records: FanRecords,
    private readonly key: string,
    private readonly locator: DeviceLocator,
  ) {}

  get record(): FanRecord | undefined {
    return this.records.get(this.key);
  }

  /** Whether the fan is still as the record says that the bridge left it. */
  appliesTo(present: FanState): boolean {
    const applies = this.record !== undefined && stillApplies(this.record, present);
    if (!applies) this.records.voided.add(this.key);
    return applies;
  }

  /** Saves how the fan was found, or widens its record. Throws a `Refusal` if that cannot be saved. */
  async require({ mode, duty, target, raw }: FanState): Promise<void> {
    const { record } = this;
    if (record && !record.left) return;
    const widened = { mode, duty, target, raw, ...this.locator, changing: record?.changing };
    if (await this.records.putOrUndo(this.key, widened)) return;
    throw new Refusal("the fan's present state cannot be saved, so it could not be restored; make state_dir writable");
  }

  /** Widens the record for a write that must be made even if the disk is full or hangs. */
  async widen(write: keyof typeof saveWaitMs): Promise<void> {
    if (this.record?.left) await this.#update({ left: undefined }, saveWaitMs[write]);
  }

  /** Call before any release or restore, each of which takes several writes. */
  async markChanging(): Promise<void> {
    if (!this.record?.changing) await this.#update({ left: undefined, changing: true }, saveWaitMs.other);
  }

  clearMark(): void {
    if (this.record?.changing) void this.#update({ changing: undefined });
  }

  /** Saves the setpoint in force: the first at once, and later ones only after `ageMs` shows that they last. */
  narrow({ mode, speed }: Setpoint, ageMs: number): void {
    if (this.record?.left || (this.#wasNarrowed && ageMs < settledAfterMs)) return;
    this.#wasNarrowed = true;
    const left = { duty: mode === 'full' ? [100] : [], target: [] as number[] };
    if (speed) left[speed.kind] = [...new Set([speed.asked, speed.confirmed])];
    void this.#update({ left, changing: undefined });
  }

  drop(): void {
    this.#wasNarrowed = false;
    if (this.record) void this.records.put(this.key, undefined);
  }

  async #update(changes: Partial<FanRecord>, waitMs = 0): Promise<void> {
    const { record } = this;
    if (record) await withTimeout(waitMs, this.records.put(this.key, { ...record, ...changes }), false);
  }
}

import type { FanState } from '../../drivers/driver.js';
import { Refusal } from '../../model/setting.js';
import { stillApplies, type FanRecord, type FanRecords, type DeviceLocator } from './records.js';
import type { Setpoint, Speed } from './setpoint.js';

/**
 * One fan's record. It is saved before a write that it would not recognise, so that it holds whenever the bridge dies,
 * and narrowed to the speeds written afterwards, so that nobody else's speed is taken for the bridge's.
 */
export class SavedFan {
  #speeds: Record<Speed, Set<number>> = { duty: new Set(), target: new Set() };

  constructor(
    private readonly records: FanRecords,
    private readonly key: string,
    private readonly locator: DeviceLocator,
  ) {
    for (const kind of ['duty', 'target'] as const) this.#speeds[kind] = new Set(this.record?.left?.[kind]);
  }

  get record(): FanRecord | undefined {
    return this.records.get(this.key);
  }

  get justGivenBack(): FanState | undefined {
    return this.records.justGivenBack(this.key);
  }

  noteGivenBack(state: FanState, lagMs: number): void {
    this.records.noteGivenBack(this.key, state, lagMs);
  }

  /** Whether the fan is still as the record says that the bridge left it. */
  appliesTo(present: FanState): boolean {
    const { record } = this;
    if (record && stillApplies(record, present)) return true;
    this.records.noteVoid(this.key);
    return false;
  }

  /** Makes the record hold while the fan is half way into the automatic control that it was found in. */
  async beginReturn(): Promise<void> {
    const { record } = this;
    if (record?.mode === 'auto' && !record.returning)
      await this.records.putQuickly(this.key, { ...record, returning: true });
  }

  endReturn(): void {
    const { record } = this;
    if (record?.returning) this.records.putSoon(this.key, { ...record, returning: undefined });
  }

  knows(kind: Speed, value: number): boolean {
    return this.#speeds[kind].has(value);
  }

  /** Makes the record hold for any fixed speed. */
  async open({ mode, duty, target, raw }: FanState): Promise<void> {
    if (this.record && !this.record.left) return;
    if (await this.records.put(this.key, { mode, duty, target, raw, ...this.locator })) return;
    throw new Refusal("the fan's present state cannot be saved, so it could not be restored; make state_dir writable");
  }

  /** Adds a speed that is in force. */
  note({ mode, speed }: Setpoint): void {
    if (mode === 'full') this.#speeds.duty.add(100);
    if (speed) this.#speeds[speed.kind].add(speed.asked).add(speed.confirmed);
  }

  /** For a release whose end was not seen. Its fallback on full speed passes through speeds that nobody chose. */
  allowAnySpeed(): void {
    const { record } = this;
    if (record && !record.unsure) this.records.putSoon(this.key, { ...record, unsure: true });
  }

  /** Saves the speeds noted so far, if they are news. */
  async narrow(): Promise<void> {
    const { record } = this;
    const left = { duty: [...this.#speeds.duty], target: [...this.#speeds.target] };
    if (record && JSON.stringify(record.left) !== JSON.stringify(left))
      await this.records.put(this.key, { ...record, left });
  }

  forget(): void {
    this.#speeds = { duty: new Set(), target: new Set() };
    this.records.putSoon(this.key, undefined);
  }
}

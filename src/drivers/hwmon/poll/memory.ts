import type { Failure } from '../../../transport/sysfs/backend.js';
import type { Readings } from '../../driver.js';
import type { Question } from '../describe/outline.js';
import { VoltUnit } from '../sensors/volt-unit.js';

/** A chip says these while it is busy or asleep. Any other error is its last word. */
const passing = new Set(['EAGAIN', 'EBUSY', 'EPERM', 'ETIMEDOUT', 'EREMOTEIO']);
export const isPassing = ({ code }: Failure): boolean => passing.has(code);
const chances = 3;

/** What sessions learn about a chip's files, kept for as long as the chip is present. */
export class ChipMemory {
  /** These two are explained in `Facts`. */
  readonly belied = new Set<string>();
  readonly written = new Set<string>();
  /** Used only for a chip whose family doubts its volts. */
  readonly volts = new VoltUnit();
  readonly #failures = new Map<string, number>();

  /** Asking for a limit that fails can fill a drive's error log. */
  worthAsking(file: string): boolean {
    return (this.#failures.get(file) ?? 0) < chances;
  }

  hasFailed(file: string): boolean {
    return this.#failures.has(file);
  }

  noteAnswer(file: string, content: string | Failure): void {
    if (typeof content === 'string') this.#failures.delete(file);
    else this.#failures.set(file, isPassing(content) ? (this.#failures.get(file) ?? 0) + 1 : chances);
  }

  /** Returns whether `belied` changed. */
  noteAlarms(questioned: readonly Question[], readings: Readings): boolean {
    let changed = false;
    for (const { alarm, reading, low, high } of questioned) {
      if (readings.get(alarm) !== true) continue;
      const value = readings.get(reading);
      const isBelied = typeof value === 'number' && value > low && value < high;
      if (isBelied === this.belied.has(alarm)) continue;
      if (isBelied) this.belied.add(alarm);
      else this.belied.delete(alarm);
      changed = true;
    }
    return changed;
  }
}

import type { FileFailure } from '../../../transport/sysfs/backend.js';
import type { Readings } from '../../driver.js';
import type { AlarmWithDefaultLimits } from '../describe/chip-layout.js';
import { VoltageUnitDetector } from '../sensors/voltage-unit-detector.js';

/** A chip gives these errors while it is busy or asleep. Any other error counts as permanent. */
const transientCodes = new Set(['EAGAIN', 'EBUSY', 'EPERM', 'ETIMEDOUT', 'EREMOTEIO']);
export const isTransient = ({ code }: FileFailure): boolean => transientCodes.has(code);
const maxFailures = 3;

/** What earlier reads and writes showed about a chip's files. It is kept for as long as the chip is present. */
export class ChipHistory {
  /** These two sets are explained in `ChipState` and `LimitOrigin`. */
  readonly contradictedAlarms = new Set<string>();
  readonly writtenFiles = new Set<string>();
  /** Used only for a chip whose family has `detectVoltageUnit`. */
  readonly voltageUnit = new VoltageUnitDetector();
  /** The last value of each limit and extreme. A critical limit must not lapse if it fails at a reload or reconnection. */
  readonly rawValues = new Map<string, number>();
  readonly #failures = new Map<string, number>();

  /** A file that keeps failing is no longer read, because failed reads of a limit can fill a drive's error log. */
  shouldRead(file: string): boolean {
    return (this.#failures.get(file) ?? 0) < maxFailures;
  }

  forgetFailures(): void {
    this.#failures.clear();
  }

  hasFailed(file: string): boolean {
    return this.#failures.has(file);
  }

  recordRead(file: string, content: string | FileFailure): void {
    if (typeof content === 'string') this.#failures.delete(file);
    else this.#failures.set(file, isTransient(content) ? (this.#failures.get(file) ?? 0) + 1 : maxFailures);
  }

  /** Notes which active alarms are contradicted by their reading. Returns whether `contradictedAlarms` changed. */
  recordAlarms(alarmsWithDefaultLimits: readonly AlarmWithDefaultLimits[], readings: Readings): boolean {
    let changed = false;
    for (const { alarm, reading, low, high } of alarmsWithDefaultLimits) {
      if (readings.get(alarm) !== true) continue;
      const value = readings.get(reading);
      const isContradicted = typeof value === 'number' && value > low && value < high;
      if (isContradicted === this.contradictedAlarms.has(alarm)) continue;
      if (isContradicted) this.contradictedAlarms.add(alarm);
      else this.contradictedAlarms.delete(alarm);
      changed = true;
    }
    return changed;
  }
}

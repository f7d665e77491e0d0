import { isDeepStrictEqual } from 'node:util';
import { I2cError } from '../../../transport/i2c/backend.js';
import { orNull } from '../../../transport/i2c/link.js';
import type { PagedBus } from './paged-bus.js';

/** Reads until two reads in a row agree. This is for values that others depend on, since there may be no checksum. */
export async function readUntilAgreed<T>(read: () => Promise<T>): Promise<T> {
  let last = await read();
  for (let attempt = 0; attempt < 4; attempt++) {
    const next = await read();
    if (isDeepStrictEqual(next, last)) return next;
    last = next;
  }
  throw new Error('the chip gives a different answer each time; check the pull-ups, or lower the bus speed');
}

/**
 * Reads a register that may be absent. A wrong "absent" would hide a channel for months, so that result takes three
 * failures, or six on a noisy bus, each followed by a check that the chip still answers.
 */
export async function readIfPresent<T>(bus: PagedBus, read: () => Promise<T | null>): Promise<T | null> {
  for (let attempt = 0; attempt < (bus.link.noisy ? 6 : 3); attempt++) {
    try {
      const value = await bus.link.withoutRetries(read);
      bus.link.noisy ||= attempt > 0;
      return value;
    } catch (error) {
      if (!(error instanceof I2cError)) throw error;
      if (error.failure === 'unsupported') break;
      await bus.ping();
    }
  }
  return null;
}

/** Some supplies keep returning the old value after a write. The read-back waits this long for them, in five steps. */
const slowWriteMs = 200;

/**
 * Reads a register after a write, until it `isWanted` or has settled on another value. Null if it cannot be read.
 * A value that is neither wanted nor the one from `before` may do harm, so it is returned as soon as it repeats.
 */
export async function readBack(
  bus: PagedBus,
  read: () => Promise<number>,
  before: number | null,
  isWanted: (value: number) => boolean,
): Promise<number | null> {
  let last: number | null | undefined;
  for (let attempt = 0; ; attempt++) {
    const value = await orNull(read());
    const isStale = value !== null && value === before;
    if ((value !== null && isWanted(value)) || (value === last && !isStale) || attempt === 5) return value;
    if (isStale) bus.link.pause(slowWriteMs / 5);
    last = value;
  }
}

/** A reading that is within this fraction of the last one is accepted without a second read. */
const plausibleStep = 0.05;

const isNear = (a: number, b: number | null): boolean => b !== null && Math.abs(a - b) <= Math.abs(b) * plausibleStep;

/** Reads a number that has no checksum. If it is far from `last`, it is read a second and perhaps a third time. */
export async function readPlausibly(read: () => Promise<number | null>, last: number | null): Promise<number | null> {
  const first = await read();
  if (first === null || isNear(first, last)) return first;
  const second = await read();
  if (second === null || isNear(second, first) || isNear(second, last)) return second;
  const third = await read();
  // The reading is changing. The median of three is a true value, or lies between two true values.
  return third === null ? null : Math.max(Math.min(first, second), Math.min(Math.max(first, second), third));
}

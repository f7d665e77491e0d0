import { isDeepStrictEqual } from 'node:util';

/** Reads until two reads in a row agree, for what decides how all else is read and may have no checksum. */
export async function steady<T>(read: () => Promise<T>): Promise<T> {
  let last = await read();
  for (let attempt = 0; attempt < 4; attempt++) {
    const next = await read();
    if (isDeepStrictEqual(next, last)) return next;
    last = next;
  }
  throw new Error('the chip gives a different answer each time; check the pull-ups, or lower the bus speed');
}

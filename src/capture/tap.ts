import type { Serials } from './serials.js';

/** Records one transport's traffic as JSON, and plays it back. */
export interface Tap<Backend, Recording> {
  /**
   * Wraps `backend` in one that records every call, and adds the serial numbers in the traffic to `serials`.
   * `finish` returns undefined if nothing was recorded. It masks serial numbers in bytes, and its caller in text.
   */
  record(backend: Backend, serials: Serials): { backend: Backend; finish(): Recording | undefined };
  replay(recording: Recording): Backend;
}

/** The recorded replies to each request, in order. The last reply repeats, so that a driver may ask more often. */
export class Replies<T> {
  readonly #queues = new Map<string, T[]>();

  constructor(recorded: Iterable<readonly [request: string, replies: readonly T[]]> = []) {
    for (const [request, replies] of recorded) this.#queues.set(request, [...replies]);
  }

  add(request: string, reply: T): void {
    this.#queues.set(request, [...(this.#queues.get(request) ?? []), reply]);
  }

  next(request: string): T | undefined {
    const queue = this.#queues.get(request);
    return queue && queue.length > 1 ? queue.shift() : queue?.[0];
  }

  all(): Record<string, T[]> {
    return Object.fromEntries(this.#queues);
  }
}

/** Parses hex such as `82 03 40`. */
export function fromHex(text: string): Buffer {
  return Buffer.from(text.replaceAll(' ', ''), 'hex');
}

import { write } from 'node:fs';
import { codeOf } from './errors.js';

const maxWaitingBytes = 256 * 1024;
const retryMs = 100;

/**
 * Standard error, written from the thread pool. Node's own stream blocks on a terminal that is stopped with Ctrl-S or on
 * a hung disk, which would stop the fan rules too. On a pipe that nobody reads, its buffer grows without end.
 */
class StderrWriter {
  /** Lines that were dropped since the last one that fitted into the buffer. */
  #dropped = 0;
  #waiting = '';
  #flushed: Promise<void> | undefined;

  /** True while a thread may be stuck in a write, which a normal exit would wait for. */
  get busy(): boolean {
    return this.#flushed !== undefined;
  }

  /** Resolves when all that was given is written. */
  get flushed(): Promise<void> {
    return this.#flushed ?? Promise.resolve();
  }

  /** If lines were dropped before this one, `lostLinesNotice` gives the line that says so. */
  write(line: string, lostLinesNotice: (lines: number) => string): void {
    if (this.#waiting.length > maxWaitingBytes) return void this.#dropped++;
    this.#waiting += this.#dropped > 0 ? lostLinesNotice(this.#dropped) + line : line;
    this.#dropped = 0;
    this.#flushed ??= this.#drain();
  }

  async #drain(): Promise<void> {
    while (this.#waiting) {
      let bytes = Buffer.from(this.#waiting);
      this.#waiting = '';
      while (bytes.length > 0) bytes = bytes.subarray(await writeSome(bytes));
    }
    this.#flushed = undefined;
  }
}

/** Returns how many bytes were written or given up. A full disk or a closed pipe loses them, and must not end the bridge. */
function writeSome(bytes: Buffer): Promise<number> {
  return new Promise((resolve) =>
    write(2, bytes, (error, written) => {
      if (codeOf(error) === 'EAGAIN') setTimeout(resolve, retryMs, 0);
      else resolve(error ? bytes.length : written);
    }),
  );
}

export const stderrWriter = new StderrWriter();

import { closeSync } from 'node:fs';
import { getSystemErrorMap } from 'node:util';
import { chipTimeoutError, chipGoneError, type ChipFiles, type FileFailure, type IntegerFiles } from './backend.js';
import { decodeInteger, integerBytes } from './integer.js';
import type { FileRequest, Outcome, ChipFolder, PollSet } from './messages.js';
import type { Job } from './reader.js';
import type { ReaderPool } from './reader-pool.js';

const fastPollMs = 10;
/** A chip that stalled the fast queue returns to it after this many fast polls in a row. */
const pollsToRecover = 5;

/** What is known of a chip's speed. It outlives sessions. */
export class ChipTiming {
  call: Call<unknown> | undefined;
  recoveryPolls = 0;
  lastPollMs = 0;
}

class Call<T> implements Job {
  /** Runs when the thread has finished the call, which may be long after the caller timed out. */
  onFinished: (() => void) | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    readonly task: PollSet | FileRequest,
    private readonly timing: ChipTiming,
    private readonly timeoutMs: number,
    /** Returns undefined if the chip is gone. */
    private readonly decode: (outcome: Outcome) => T | undefined,
    private readonly promise: { resolve(result: T): void; reject(error: Error): void },
  ) {}

  get expectedMs(): number {
    return this.timing.lastPollMs;
  }

  onStalled(ms: number): void {
    this.timing.recoveryPolls = pollsToRecover;
    const remainingMs = Math.max(0, this.timeoutMs - ms);
    this.#timer = setTimeout(() => this.promise.reject(chipTimeoutError(this.timeoutMs)), remainingMs);
  }

  finish(outcome?: Outcome): void {
    const result = this.decode(outcome);
    if (result === undefined) return this.fail(chipGoneError());
    this.#end();
    this.promise.resolve(result);
  }

  fail(error: Error): void {
    this.#end();
    this.promise.reject(error);
  }

  #end(): void {
    clearTimeout(this.#timer);
    this.timing.call = undefined;
    this.onFinished?.();
  }
}

let lastPollSetId = 0;

function createPollSet({ folder, inode }: ChipFolder, files: readonly string[]): PollSet {
  const count = files.length;
  const shared = new SharedArrayBuffer(16 + count * (8 + integerBytes));
  return {
    folder,
    inode,
    id: ++lastPollSetId,
    files,
    times: new Float64Array(shared, 0, 2),
    descriptors: new Int32Array(shared, 16, count),
    lengths: new Int32Array(shared, 16 + 4 * count, count),
    bytes: new Uint8Array(shared, 16 + 8 * count),
  };
}

const EBADMSG = -74;

function failure(errno: number): FileFailure {
  return { code: errno === EBADMSG ? 'EBADMSG' : (getSystemErrorMap().get(errno)?.[0] ?? `errno ${-errno}`) };
}

/** A real chip's files, reached through the reader threads. */
export class SystemChip implements ChipFiles {
  constructor(
    private readonly pool: ReaderPool,
    private readonly location: ChipFolder,
    private readonly timing: ChipTiming,
    private readonly timeoutMs: number,
  ) {}

  read(files: readonly string[]): Promise<(string | FileFailure)[]> {
    return this.#call({ ...this.location, read: files }, (outcome) =>
      outcome?.map((content) => (typeof content === 'string' ? content : failure(content))),
    );
  }

  async write(file: string, text: string): Promise<FileFailure | undefined> {
    const errno = await this.#call({ ...this.location, write: file, text }, (outcome) => outcome?.[0]);
    return errno === 0 ? undefined : failure(Number(errno));
  }

  integers(files: readonly string[]): IntegerFiles {
    const { timing, pool } = this;
    const pollSet = createPollSet(this.location, files);
    const values = files.map(() => NaN);
    const decode = (): number[] | undefined => {
      const tookMs = pollSet.times[1] ?? -1;
      if (tookMs < 0) return undefined;
      timing.lastPollMs = tookMs;
      if (timing.recoveryPolls > 0)
        timing.recoveryPolls = tookMs < fastPollMs ? timing.recoveryPolls - 1 : pollsToRecover;
      for (let index = 0, start = 0; index < values.length; index++, start += integerBytes) {
        values[index] = decodeInteger(pollSet.bytes, start, start + (pollSet.lengths[index] ?? 0));
      }
      return values;
    };
    const release = (): void => {
      pool.forget(pollSet);
      for (const descriptor of pollSet.descriptors) if (descriptor) closeSync(descriptor);
      pollSet.descriptors.fill(0);
    };
    return {
      read: () => this.#call(pollSet, decode),
      // Closing waits for a running read, or a stuck thread could later use a descriptor that is now another file's.
      close: () => (timing.call?.task === pollSet ? void (timing.call.onFinished = release) : release()),
    };
  }

  #call<T>(task: PollSet | FileRequest, decode: (outcome: Outcome) => T | undefined): Promise<T> {
    const { timing, pool, timeoutMs } = this;
    return new Promise((resolve, reject) => {
      if (timing.call) return reject(chipTimeoutError(timeoutMs));
      const call = (timing.call = new Call(task, timing, timeoutMs, decode, { resolve, reject }));
      (timing.recoveryPolls > 0 ? pool.slow : pool.fast).add(call);
    });
  }
}

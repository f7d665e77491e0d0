import { readFileSync } from 'node:fs';
import type { PollSet } from './messages.js';
import { Reader, threadError, type Job } from './reader.js';

/** The watchdog's period. A job that is running at two checks in a row counts as stalled. */
const watchdogMs = { fast: 25, slow: 100 };
/** How long to wait for a stalled thread that is runnable: the machine may be busy, or a driver may be spinning. */
const runnableGraceMs = 500;
/** A thread that has not begun its first job after this long is given up. */
const startTimeoutMs = 30_000;
const sweepEveryMs = 15_000;
const spareDescriptors = 256;

function descriptorLimit(): number {
  let limit = 1024;
  try {
    limit = Number(/^Max open files +(\d+)/m.exec(readFileSync('/proc/self/limits', 'utf8'))?.[1] ?? limit);
  } catch {
    // Without /proc, the usual limit is assumed.
  }
  return limit - spareDescriptors;
}

/** Jobs that share a thread. All that arrive in one turn of the event loop are sent to it in one message. */
class ReadQueue {
  #waiting: Job[] = [];
  #busy = false;

  constructor(
    private readonly pool: ReaderPool,
    private readonly periodMs: number,
    private readonly order?: (a: Job, b: Job) => number,
  ) {}

  get busy(): boolean {
    return this.#busy;
  }

  add(job: Job): void {
    this.#waiting.push(job);
    if (this.#busy) return;
    this.#busy = true;
    setImmediate(this.#dispatch);
  }

  readonly #dispatch = (): void => {
    const jobs = this.order ? this.#waiting.sort(this.order) : this.#waiting;
    this.#waiting = [];
    this.#busy = jobs.length > 0;
    if (!this.#busy) return;
    try {
      this.#runBatch(this.pool.acquire(), jobs);
    } catch (error) {
      for (const job of jobs) job.fail(threadError(error));
      this.#dispatch();
    }
  };

  /** Runs a batch. If the thread stalls on a job, the jobs after that one are queued again for another thread. */
  #runBatch(reader: Reader, jobs: Job[]): void {
    let lastBegun = 0;
    let stalledMs = 0;
    let abandoned = false;
    reader.run(jobs, () => {
      clearInterval(watchdog);
      this.pool.release(reader);
      if (!abandoned) this.#dispatch();
    });
    const watchdog = setInterval(() => {
      const begun = reader.collect();
      stalledMs = begun === lastBegun ? stalledMs + this.periodMs : 0;
      lastBegun = begun;
      if (begun === 0 && stalledMs < startTimeoutMs) return;
      if (stalledMs === 0 || (stalledMs < runnableGraceMs && reader.isRunnable())) return;
      const recalled = reader.recall(begun);
      if (!recalled) return;
      abandoned = true;
      clearInterval(watchdog);
      if (begun === 0) {
        reader.end();
        for (const job of recalled.rest) job.fail(threadError(`it did not start within ${startTimeoutMs / 1000} s`));
      } else {
        recalled.current?.onStalled(stalledMs);
        this.#waiting = [...recalled.rest, ...this.#waiting];
      }
      this.#dispatch();
    }, this.periodMs);
  }
}

/**
 * The threads that read chips. A read cannot be cancelled, and a thread costs megabytes. So all chips share one thread,
 * and when a chip blocks that thread, the other chips move to a new one.
 */
export class ReaderPool {
  readonly fast = new ReadQueue(this, watchdogMs.fast);
  /** For chips that are known to be slow. */
  readonly slow = new ReadQueue(this, watchdogMs.slow, (a, b) => a.expectedMs - b.expectedMs);
  readonly #readers = new Set<Reader>();
  /** A stack, so that the threads that are not needed stay at the bottom. */
  readonly #idle: Reader[] = [];
  /** The lowest number of idle threads since the last sweep. */
  #minIdle = 0;
  #sweeper: NodeJS.Timeout | undefined;

  get busy(): boolean {
    return [this.fast, this.slow, ...this.#readers].some(({ busy }) => busy);
  }

  acquire(): Reader {
    let reader = this.#idle.pop();
    while (reader && !reader.alive) {
      this.#readers.delete(reader);
      reader = this.#idle.pop();
    }
    this.#minIdle = Math.min(this.#minIdle, this.#idle.length);
    if (reader) return reader;
    reader = new Reader(descriptorLimit());
    this.#readers.add(reader);
    if (this.#readers.size > 1) this.#sweeper ??= setInterval(() => this.#sweep(), sweepEveryMs).unref();
    return reader;
  }

  release(reader: Reader): void {
    this.#idle.push(reader);
  }

  forget(pollSet: PollSet): void {
    for (const reader of this.#readers) reader.forget(pollSet);
  }

  close(): void {
    clearInterval(this.#sweeper);
    this.#sweeper = undefined;
    this.#end(this.#idle.length);
  }

  /** Ends the threads that nothing has needed since the last sweep, but keeps one idle thread. */
  #sweep(): void {
    this.#end(Math.min(this.#minIdle, this.#idle.length - 1));
    this.#minIdle = this.#idle.length;
    if (this.#readers.size > 1) return;
    clearInterval(this.#sweeper);
    this.#sweeper = undefined;
  }

  #end(count: number): void {
    for (const reader of this.#idle.splice(0, count)) {
      this.#readers.delete(reader);
      reader.end();
    }
  }
}

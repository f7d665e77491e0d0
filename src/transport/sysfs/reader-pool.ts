import { readFileSync } from 'node:fs';
import type { Plan } from './messages.js';
import { Reader, threadFailed, type Job } from './reader.js';

/** A job that the watchdog meets twice running loses its place in the lane. */
const watchdogMs = { quick: 25, slow: 100 };
/** On a busy machine a thread can stand still through no chip's fault. A driver that spins gets no longer than this. */
const runnableGraceMs = 500;
const sweepEveryMs = 15_000;
const spareDescriptors = 256;

function descriptorCeiling(): number {
  let limit = 1024;
  try {
    limit = Number(/^Max open files +(\d+)/m.exec(readFileSync('/proc/self/limits', 'utf8'))?.[1] ?? limit);
  } catch {
    // Without /proc, the usual limit is assumed.
  }
  return limit - spareDescriptors;
}

/** Jobs that share a thread. All that arrive in one turn go to it in one message. */
class Lane {
  #waiting: Job[] = [];
  #busy = false;
  #onPassed: (() => void)[] = [];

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

  /** Resolves when the thread is through with the jobs of this turn, or is held up by one. */
  passed(): Promise<void> {
    return new Promise((resolve) => setImmediate(() => (this.#busy ? this.#onPassed.push(resolve) : resolve())));
  }

  #pass(): void {
    for (const resolve of this.#onPassed.splice(0)) resolve();
    this.#dispatch();
  }

  readonly #dispatch = (): void => {
    const jobs = this.order ? this.#waiting.sort(this.order) : this.#waiting;
    this.#waiting = [];
    this.#busy = jobs.length > 0;
    if (!this.#busy) return;
    try {
      this.#supervise(this.pool.take(), jobs);
    } catch (error) {
      for (const job of jobs) job.fail(threadFailed(error));
      this.#pass();
    }
  };

  #supervise(reader: Reader, jobs: Job[]): void {
    let seen = 0;
    let stalledMs = 0;
    let abandoned = false;
    reader.run(jobs, () => {
      clearInterval(watchdog);
      this.pool.giveBack(reader);
      if (!abandoned) this.#pass();
    });
    const watchdog = setInterval(() => {
      const begun = reader.collect();
      stalledMs = begun > 0 && begun === seen ? stalledMs + this.periodMs : 0;
      seen = begun;
      if (stalledMs === 0 || (stalledMs < runnableGraceMs && reader.isRunnable())) return;
      const recalled = reader.recall(begun);
      if (!recalled) return;
      abandoned = true;
      clearInterval(watchdog);
      recalled.current?.overdue(stalledMs);
      this.#waiting = [...recalled.rest, ...this.#waiting];
      this.#pass();
    }, this.periodMs);
  }
}

/**
 * The threads that read chips. A read cannot be cancelled, and a thread costs megabytes. So all chips share one,
 * and a chip that holds it up keeps it while the others move on to another.
 */
export class ReaderPool {
  readonly quick = new Lane(this, watchdogMs.quick);
  /** For chips that are known to be slow. */
  readonly slow = new Lane(this, watchdogMs.slow, (a, b) => a.expectedMs - b.expectedMs);
  /** Counts the scans, which ask what the polls have found since they began. */
  round = 0;
  readonly #readers = new Set<Reader>();
  /** The last one is used first, so that those not needed stay at the bottom. */
  readonly #idle: Reader[] = [];
  #neverNeeded = 0;
  #sweeper: NodeJS.Timeout | undefined;

  get busy(): boolean {
    return [this.quick, this.slow, ...this.#readers].some(({ busy }) => busy);
  }

  take(): Reader {
    let reader = this.#idle.pop();
    while (reader && !reader.alive) {
      this.#readers.delete(reader);
      reader = this.#idle.pop();
    }
    this.#neverNeeded = Math.min(this.#neverNeeded, this.#idle.length);
    if (reader) return reader;
    reader = new Reader(descriptorCeiling());
    this.#readers.add(reader);
    if (this.#readers.size > 1) this.#sweeper ??= setInterval(() => this.#sweep(), sweepEveryMs).unref();
    return reader;
  }

  giveBack(reader: Reader): void {
    this.#idle.push(reader);
  }

  forget(plan: Plan): void {
    for (const reader of this.#readers) reader.forget(plan);
  }

  close(): void {
    clearInterval(this.#sweeper);
    this.#sweeper = undefined;
    this.#end(this.#idle.length);
  }

  /** Ends the threads that nothing has needed since the last sweep, but for one. */
  #sweep(): void {
    this.#end(Math.min(this.#neverNeeded, this.#idle.length - 1));
    this.#neverNeeded = this.#idle.length;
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

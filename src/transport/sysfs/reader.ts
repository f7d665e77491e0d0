import { readFileSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { messageOf } from '../../util/errors.js';
import type { Batch, FileRequest, Outcome, PollSet, Reply, ThreadData } from './messages.js';

/** Named from the package's root, so that tests of the sources find it too. */
const script = new URL('../../../dist/transport/sysfs/reader-thread.cjs', import.meta.url);

/** One call on one chip. */
export interface Job {
  readonly task: PollSet | FileRequest;
  /** How long the chip's last poll took. */
  readonly expectedMs: number;
  /** Called when the job has blocked its thread for `ms`, and the other jobs have been moved off that thread. */
  onStalled(ms: number): void;
  /** Called when the thread has finished the job. A poll set's results are in its shared arrays. */
  finish(outcome?: Outcome): void;
  fail(error: Error): void;
}

/** The main thread's handle on one reader thread, which works through one batch of jobs at a time. */
export class Reader {
  alive = true;
  readonly #worker: Worker;
  readonly #begun = new Int32Array(new SharedArrayBuffer(4));
  readonly #threadId = new Int32Array(new SharedArrayBuffer(4));
  readonly #sentIds = new Set<number>();
  #forgotten: number[] = [];
  /** The current batch. A job that is finished is replaced with undefined. */
  #jobs: (Job | undefined)[] = [];
  #onIdle: (() => void) | undefined;

  constructor(descriptorLimit: number) {
    this.#worker = new Worker(script, {
      workerData: { begun: this.#begun, threadId: this.#threadId, descriptorLimit } satisfies ThreadData,
      resourceLimits: { maxYoungGenerationSizeMb: 1, maxOldGenerationSizeMb: 128, stackSizeMb: 1 },
      // Descriptors belong to their poll set, and outlive the thread that opened them.
      trackUnmanagedFds: false,
      env: {},
      execArgv: [],
    });
    this.#worker.on('message', (reply: Reply) => this.#receive(reply));
    this.#worker.on('error', (error) => this.#fail(error));
    this.#worker.on('exit', (code) => this.#fail(`it ended with status ${code}`));
    this.#worker.unref();
  }

  get busy(): boolean {
    return this.#onIdle !== undefined;
  }

  /** Whether the thread runs or only waits for a processor, and so is not waiting for a chip. */
  isRunnable(): boolean {
    try {
      return /\) R /.test(readFileSync(`/proc/self/task/${this.#threadId[0]}/stat`, 'latin1'));
    } catch {
      return false;
    }
  }

  run(jobs: Job[], onIdle: () => void): void {
    const batch: Batch = { added: [], forget: this.#forgotten, tasks: [] };
    for (const { task } of jobs) {
      batch.tasks.push('id' in task ? task.id : task);
      if (!('id' in task) || this.#sentIds.has(task.id)) continue;
      this.#sentIds.add(task.id);
      batch.added.push(task);
    }
    this.#forgotten = [];
    this.#jobs = jobs;
    this.#onIdle = onIdle;
    Atomics.store(this.#begun, 0, 0);
    this.#worker.postMessage(batch);
  }

  /** Finishes the polls that the thread has completed, and returns how many jobs it has begun. */
  collect(): number {
    const begun = Atomics.load(this.#begun, 0);
    this.#finishPolls(begun - 1);
    return begun;
  }

  /** Takes back the jobs after the first `begun`, unless the thread has moved on meanwhile. */
  recall(begun: number): { current: Job | undefined; rest: Job[] } | undefined {
    if (Atomics.compareExchange(this.#begun, 0, begun, -1) !== begun) return undefined;
    return { current: this.#jobs[begun - 1], rest: this.#jobs.splice(begun).filter((job) => job !== undefined) };
  }

  forget(pollSet: PollSet): void {
    if (this.#sentIds.delete(pollSet.id)) this.#forgotten.push(pollSet.id);
  }

  end(): void {
    this.alive = false;
    void this.#worker.terminate();
  }

  #receive(reply: Reply): void {
    if (reply) {
      this.#jobs[reply.index]?.finish(reply.outcome);
      this.#jobs[reply.index] = undefined;
    } else {
      this.#finishPolls(this.#jobs.length);
      this.#becomeIdle();
    }
  }

  #finishPolls(count: number): void {
    for (let index = 0; index < count; index++) {
      const job = this.#jobs[index];
      if (!job || !('id' in job.task)) continue;
      this.#jobs[index] = undefined;
      job.finish();
    }
  }

  #fail(cause: unknown): void {
    this.alive = false;
    for (const job of this.#jobs) job?.fail(threadError(cause));
    this.#becomeIdle();
  }

  #becomeIdle(): void {
    const onIdle = this.#onIdle;
    this.#jobs = [];
    this.#onIdle = undefined;
    onIdle?.();
  }
}

export const threadError = (cause: unknown): Error =>
  new Error(`the thread that reads chips failed (${messageOf(cause)}); check the limits on memory and tasks`, {
    cause,
  });

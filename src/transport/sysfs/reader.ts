import { readFileSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { messageOf } from '../../util/errors.js';
import type { Batch, Errand, Outcome, Plan, Reply, Setup } from './messages.js';

/** Named from the package's root, so that tests of the sources find it too. */
const script = new URL('../../../dist/transport/sysfs/reader-thread.cjs', import.meta.url);

/** One call on one chip. */
export interface Job {
  readonly task: Plan | Errand;
  /** How long the chip's last poll took. */
  readonly expectedMs: number;
  /** It has kept a thread for `ms`, and the thread is now left to it. */
  overdue(ms: number): void;
  /** The thread is through with it. A plan's results are in its shared arrays. */
  finish(outcome?: Outcome): void;
  fail(error: Error): void;
}

/** The main thread's handle on one reader thread, which works through one batch of jobs at a time. */
export class Reader {
  alive = true;
  readonly #worker: Worker;
  readonly #begun = new Int32Array(new SharedArrayBuffer(4));
  readonly #threadId = new Int32Array(new SharedArrayBuffer(4));
  readonly #known = new Set<number>();
  #forgotten: number[] = [];
  /** Those that are finished are taken out. */
  #jobs: (Job | undefined)[] = [];
  #onIdle: (() => void) | undefined;

  constructor(descriptorCeiling: number) {
    this.#worker = new Worker(script, {
      workerData: { begun: this.#begun, threadId: this.#threadId, descriptorCeiling } satisfies Setup,
      resourceLimits: { maxYoungGenerationSizeMb: 1, maxOldGenerationSizeMb: 128, stackSizeMb: 1 },
      // Descriptors belong to their plan, and outlive the thread that opened them.
      trackUnmanagedFds: false,
      env: {},
      execArgv: [],
    });
    this.#worker.on('message', (reply: Reply) => this.#receive(reply));
    this.#worker.on('error', (error) => this.#die(error));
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
    const batch: Batch = { learn: [], forget: this.#forgotten, tasks: [] };
    for (const { task } of jobs) {
      batch.tasks.push('id' in task ? task.id : task);
      if (!('id' in task) || this.#known.has(task.id)) continue;
      this.#known.add(task.id);
      batch.learn.push(task);
    }
    this.#forgotten = [];
    this.#jobs = jobs;
    this.#onIdle = onIdle;
    Atomics.store(this.#begun, 0, 0);
    this.#worker.postMessage(batch);
  }

  /** Finishes the jobs that the thread has passed, and returns how many it has begun. */
  collect(): number {
    const begun = Atomics.load(this.#begun, 0);
    this.#finishPlans(begun - 1);
    return begun;
  }

  /** Takes back the jobs after the first `begun`, unless the thread has moved on meanwhile. */
  recall(begun: number): { current: Job | undefined; rest: Job[] } | undefined {
    if (Atomics.compareExchange(this.#begun, 0, begun, -1) !== begun) return undefined;
    return { current: this.#jobs[begun - 1], rest: this.#jobs.splice(begun).filter((job) => job !== undefined) };
  }

  forget(plan: Plan): void {
    if (this.#known.delete(plan.id)) this.#forgotten.push(plan.id);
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
      this.#finishPlans(this.#jobs.length);
      this.#rest();
    }
  }

  #finishPlans(count: number): void {
    for (let index = 0; index < count; index++) {
      const job = this.#jobs[index];
      if (!job || !('id' in job.task)) continue;
      this.#jobs[index] = undefined;
      job.finish();
    }
  }

  #die(cause: unknown): void {
    this.alive = false;
    for (const job of this.#jobs) job?.fail(threadFailed(cause));
    this.#rest();
  }

  #rest(): void {
    const onIdle = this.#onIdle;
    this.#jobs = [];
    this.#onIdle = undefined;
    onIdle?.();
  }
}

export const threadFailed = (cause: unknown): Error =>
  new Error(`the thread that reads chips failed (${messageOf(cause)}); check the limits on memory and tasks`, {
    cause,
  });

import { closeSync } from 'node:fs';
import { getSystemErrorMap } from 'node:util';
import { chipHangs, chipIsGone, type ChipFiles, type Failure, type IntegerFiles } from './backend.js';
import { decodeInteger, integerBytes } from './integer.js';
import type { Errand, Outcome, Place, Plan } from './messages.js';
import type { ReaderPool } from './reader-pool.js';
import type { Job } from './reader.js';

const quickPollMs = 10;
/** A chip that held up the quick lane returns to it after this many quick polls in a row. */
const probation = 5;

/** What is known of a chip's speed. It outlives sessions. */
export class Pace {
  call: Call<unknown> | undefined;
  quickPollsOwed = 0;
  lastPollMs = 0;
  /** The pool's round when a quick poll last found it in its place. */
  foundInRound = 0;
}

class Call<T> implements Job {
  /** Runs when the thread is through, which may be long after the caller gave up. */
  afterwards: (() => void) | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    readonly task: Plan | Errand,
    private readonly pace: Pace,
    private readonly timeoutMs: number,
    /** Returns undefined if the chip is gone. */
    private readonly interpret: (outcome: Outcome) => T | undefined,
    private readonly promise: { resolve(result: T): void; reject(error: Error): void },
  ) {}

  get expectedMs(): number {
    return this.pace.lastPollMs;
  }

  overdue(ms: number): void {
    this.pace.quickPollsOwed = probation;
    this.#timer = setTimeout(() => this.promise.reject(chipHangs(this.timeoutMs)), Math.max(0, this.timeoutMs - ms));
  }

  finish(outcome?: Outcome): void {
    const result = this.interpret(outcome);
    if (result === undefined) return this.fail(chipIsGone());
    this.#end();
    this.promise.resolve(result);
  }

  fail(error: Error): void {
    this.#end();
    this.promise.reject(error);
  }

  #end(): void {
    clearTimeout(this.#timer);
    this.pace.call = undefined;
    this.afterwards?.();
  }
}

let lastPlanId = 0;

function createPlan({ folder, inode }: Place, files: readonly string[]): Plan {
  const count = files.length;
  const shared = new SharedArrayBuffer(16 + count * (8 + integerBytes));
  return {
    folder,
    inode,
    id: ++lastPlanId,
    files,
    times: new Float64Array(shared, 0, 2),
    descriptors: new Int32Array(shared, 16, count),
    lengths: new Int32Array(shared, 16 + 4 * count, count),
    bytes: new Uint8Array(shared, 16 + 8 * count),
  };
}

const EBADMSG = -74;

function failure(errno: number): Failure {
  return { code: errno === EBADMSG ? 'EBADMSG' : (getSystemErrorMap().get(errno)?.[0] ?? `errno ${-errno}`) };
}

/** A real chip's files, reached through the reader threads. */
export class SystemChip implements ChipFiles {
  constructor(
    private readonly pool: ReaderPool,
    private readonly place: Place,
    private readonly pace: Pace,
    private readonly timeoutMs: number,
  ) {}

  read(files: readonly string[]): Promise<(string | Failure)[]> {
    return this.#call({ ...this.place, read: files }, (outcome) =>
      outcome?.map((content) => (typeof content === 'string' ? content : failure(content))),
    );
  }

  async write(file: string, text: string): Promise<Failure | undefined> {
    const errno = await this.#call({ ...this.place, write: file, text }, (outcome) => outcome?.[0]);
    return errno === 0 ? undefined : failure(Number(errno));
  }

  integers(files: readonly string[]): IntegerFiles {
    const { pace, pool } = this;
    const plan = createPlan(this.place, files);
    const values = files.map(() => NaN);
    const interpret = (): number[] | undefined => {
      const tookMs = plan.times[1] ?? -1;
      if (tookMs < 0) return undefined;
      pace.lastPollMs = tookMs;
      if (tookMs < quickPollMs) pace.foundInRound = pool.round;
      if (pace.quickPollsOwed > 0) pace.quickPollsOwed = tookMs < quickPollMs ? pace.quickPollsOwed - 1 : probation;
      for (let index = 0, start = 0; index < values.length; index++, start += integerBytes) {
        values[index] = decodeInteger(plan.bytes, start, start + (plan.lengths[index] ?? 0));
      }
      return values;
    };
    const release = (): void => {
      pool.forget(plan);
      for (const descriptor of plan.descriptors) if (descriptor) closeSync(descriptor);
      plan.descriptors.fill(0);
    };
    return {
      read: () => this.#call(plan, interpret),
      // A descriptor that is closed under a stuck thread could be another file by the time that thread goes on.
      close: () => (pace.call?.task === plan ? void (pace.call.afterwards = release) : release()),
    };
  }

  #call<T>(task: Plan | Errand, interpret: (outcome: Outcome) => T | undefined): Promise<T> {
    const { pace, pool, timeoutMs } = this;
    return new Promise((resolve, reject) => {
      if (pace.call) return reject(chipHangs(timeoutMs));
      const call = (pace.call = new Call(task, pace, timeoutMs, interpret, { resolve, reject }));
      (pace.quickPollsOwed > 0 ? pool.slow : pool.quick).add(call);
    });
  }
}

import { asError } from '../../util/errors.js';

const sampleEveryMs = 1000;

type Sample = ReadonlyMap<string, number | null>;

/** Takes samples between polls and gives their mean. One sample is noisy, and a poll is itself a burst of load. */
export class MeanSampler {
  #sums = new Map<string, { total: number; count: number }>();
  #attempts = 0;
  #error: Error | undefined;
  #mean: Sample = new Map();
  #timer: NodeJS.Timeout | undefined;
  #running: Promise<void> | undefined;

  /** `read` must settle in bounded time. */
  constructor(private readonly read: () => Promise<Sample>) {}

  /** Adds one sample. A failure only leaves that sample out. */
  async sample(): Promise<void> {
    try {
      for (const [key, value] of await this.read()) {
        const { total, count } = this.#sums.get(key) ?? { total: 0, count: 0 };
        if (value !== null) this.#sums.set(key, { total: total + value, count: count + 1 });
      }
    } catch (error) {
      this.#error = asError(error);
    }
    this.#attempts++;
  }

  /** Spreads samples evenly over the time until the next poll, half a step away from it and from this one. */
  resume(intervalMs: number): void {
    const stepMs = intervalMs / Math.max(1, Math.round(intervalMs / sampleEveryMs));
    const sampleAfter = (ms: number): void => {
      this.#timer = setTimeout(() => {
        sampleAfter(stepMs);
        this.#running ??= this.sample().finally(() => (this.#running = undefined));
      }, ms);
    };
    sampleAfter(stepMs / 2);
  }

  /** Resolves when no sample is being taken. */
  async pause(): Promise<void> {
    clearTimeout(this.#timer);
    await this.#running;
  }

  /** The mean since the last call, or the same mean again if no sample was due. Throws if every sample failed. */
  consume(): Sample {
    if (this.#attempts === 0) return this.#mean;
    const [sums, error] = [this.#sums, this.#error];
    [this.#sums, this.#error, this.#attempts] = [new Map<string, never>(), undefined, 0];
    if (error && sums.size === 0) throw error;
    return (this.#mean = new Map(Array.from(sums, ([key, { total, count }]) => [key, total / count])));
  }
}

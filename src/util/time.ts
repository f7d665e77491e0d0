export function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

/** Like `sleep`, but throws as soon as the signal is aborted. */
export async function abortableSleep(signal: AbortSignal, ms: number): Promise<void> {
  signal.throwIfAborted();
  let wake = (): void => {};
  await withTimeout(
    ms,
    new Promise<void>((resolve) => signal.addEventListener('abort', (wake = () => resolve()))),
    undefined,
  );
  signal.removeEventListener('abort', wake);
  signal.throwIfAborted();
}

/** The promise's result, or `fallback` if it takes longer than `ms`. The work itself goes on. */
export async function withTimeout<T, F>(ms: number, promise: Promise<T>, fallback: F): Promise<T | F> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<F>((resolve) => (timer = setTimeout(resolve, ms, fallback)));
  try {
    return await Promise.race([promise, late]);
  } finally {
    clearTimeout(timer);
  }
}

/** The promise's result, unless the signal is aborted first, whose reason is then thrown. The work itself goes on. */
export function unlessAborted<T>(signal: AbortSignal, promise: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason as Error);
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    void promise.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}

/** Delays that double from `first` to `longest`. */
export class Backoff {
  #next: number;

  constructor(
    private readonly first: number,
    private readonly longest: number,
  ) {
    this.#next = first;
  }

  next(): number {
    const delay = this.#next;
    this.#next = Math.min(delay * 2, this.longest);
    return delay;
  }

  reset(): void {
    this.#next = this.first;
  }
}

/** Admits at most `limit` events in any one second. */
export class RateLimit {
  readonly #times: number[] = [];

  constructor(private readonly limit: number) {}

  admit(count = 1): boolean {
    const now = performance.now();
    while ((this.#times[0] ?? now) <= now - 1000) this.#times.shift();
    if (this.#times.length + count > this.limit) return false;
    for (let i = 0; i < count; i++) this.#times.push(now);
    return true;
  }
}

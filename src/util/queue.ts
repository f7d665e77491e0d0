/** Runs tasks one at a time, in the order given. */
export class SerialQueue {
  #tail: Promise<unknown> = Promise.resolve();
  #length = 0;
  readonly #done = (): void => void this.#length--;

  /** Tasks that run or wait. */
  get length(): number {
    return this.#length;
  }

  /** A task that fails does not stop later ones. Its error is the caller's, and is an unhandled rejection if ignored. */
  run<T>(task: () => Promise<T>): Promise<T> {
    this.#length++;
    const result = this.#tail.then(task);
    this.#tail = result.then(this.#done, this.#done);
    // `result` now counts as handled, so the caller gets a promise of its own.
    return result.then();
  }
}

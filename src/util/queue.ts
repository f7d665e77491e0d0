/** Runs tasks one at a time, in the order given. */
export class SerialQueue {
  #tail: Promise<unknown> = Promise.resolve();
  #length = 0;
  readonly #done = (): void => void this.#length--;

  /** Tasks that run or wait. */
  get length(): number {
    return this.#length;
  }

  run<T>(task: () => Promise<T>): Promise<T> {
    this.#length++;
    const result = this.#tail.then(task);
    this.#tail = result.then(this.#done, this.#done);
    return result;
  }
}

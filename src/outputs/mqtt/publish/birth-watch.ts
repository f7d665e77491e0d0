/** Hears Home Assistant start. Births in quick succession share one answer. */
export class BirthWatch {
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly answer: () => void) {}

  hear(payload: Buffer, replayed: boolean): void {
    if (replayed || payload.toString() !== 'online') return;
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined;
      this.answer();
    }, 500);
  }

  stop(): void {
    clearTimeout(this.#timer);
  }
}

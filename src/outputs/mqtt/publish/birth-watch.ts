/** Calls `onBirth` when Home Assistant announces that it has started. Several in quick succession cause one call. */
export class BirthWatch {
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly onBirth: () => void) {}

  onMessage(payload: Buffer, replayed: boolean): void {
    if (replayed || payload.toString() !== 'online') return;
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined;
      this.onBirth();
    }, 500);
  }

  stop(): void {
    clearTimeout(this.#timer);
  }
}

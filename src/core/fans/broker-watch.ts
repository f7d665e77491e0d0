const timeoutMs = 60_000;
/** A broker that drops or ignores a connection sooner than this does not count as having been back. */
const minConnectionMs = 10_000;

/** Tells when the broker has been away for so long that commanded fans should not wait for another command. */
export class BrokerWatch {
  abandoned = false;
  #lastWorkedAt = performance.now();
  #connectedAt: number | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly onChange: () => void) {}

  up(): void {
    clearTimeout(this.#timer);
    this.#connectedAt = performance.now();
    this.abandoned = false;
  }

  /** `silentForMs` is how long the broker had already been silent when its loss was noticed. */
  down(silentForMs: number): void {
    const now = performance.now();
    const workedUntil = now - silentForMs;
    if (workedUntil - (this.#connectedAt ?? Infinity) >= minConnectionMs) this.#lastWorkedAt = workedUntil;
    this.#connectedAt = undefined;
    clearTimeout(this.#timer);
    const left = this.#lastWorkedAt + timeoutMs - now;
    if (left > 0) this.#timer = setTimeout(this.#abandon, left);
    else this.#abandon();
  }

  /** A command shows that the broker works, however young the connection is. */
  onCommand(): void {
    this.#lastWorkedAt = performance.now();
  }

  close(): void {
    clearTimeout(this.#timer);
  }

  readonly #abandon = (): void => {
    if (this.abandoned) return;
    this.abandoned = true;
    this.onChange();
  };
}

/** A fan takes a moment to start, and its chip another to measure it. */
const spinUpMs = 4000;
/** A fan that stands still again this soon after a kick is stalled. */
const relapseMs = 60_000;
/** A stalled fan has recovered when it has turned for this long. */
const recoveryMs = 10_000;

/** Tells from a fan's speed when it needs a kick, and when a kick has not helped. */
export class StallDetector {
  isStalled = false;
  #standingSince: number | undefined;
  #turningSince: number | undefined;
  #kickedAt = -Infinity;

  /** Takes one poll's speed, and returns whether to kick the fan now. */
  needsKick(rpm: number, shouldTurn: boolean, now: number, interval: number): boolean {
    if (rpm > 0 || !shouldTurn) this.#standingSince = undefined;
    this.#turningSince = rpm > 0 ? (this.#turningSince ?? now) : undefined;
    if (this.isStalled && now - (this.#turningSince ?? now) >= recoveryMs) {
      this.isStalled = false;
      this.#kickedAt = now;
    }
    if (rpm > 0 || !shouldTurn || this.isStalled || now - (this.#standingSince ??= now) < spinUpMs) return false;
    this.isStalled = now - this.#kickedAt < relapseMs + 3 * interval;
    this.#kickedAt = now;
    this.#standingSince = undefined;
    return !this.isStalled;
  }

  /** For a fan that is meant to stand still. */
  reset(): void {
    this.isStalled = false;
    this.#standingSince = undefined;
    this.#kickedAt = -Infinity;
  }
}

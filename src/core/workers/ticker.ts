/** A timer can fire this much before it is due. */
const earlyMs = 5;

/** The next multiple of `interval` on the monotonic clock. It is never `lastDue` again, even if that timer fired early. */
export function nextTick(interval: number, lastDue: number): number {
  const now = performance.now();
  const from = Math.abs(now - lastDue) < earlyMs ? lastDue + earlyMs : now;
  return (Math.floor(from / interval) + 1) * interval;
}

/** Calls everything that is due at one moment from one timer, so that devices share their wake-ups and socket writes. */
export class Ticker {
  readonly #groups = new Map<number, { timer: NodeJS.Timeout; calls: Set<() => void> }>();

  /** `due` is on the monotonic clock. */
  add(due: number, call: () => void): void {
    let group = this.#groups.get(due);
    if (!group) {
      const calls = new Set<() => void>();
      const fire = (): void => {
        this.#groups.delete(due);
        for (const waiting of calls) waiting();
      };
      group = { calls, timer: setTimeout(fire, Math.max(0, Math.ceil(due - performance.now()))) };
      this.#groups.set(due, group);
    }
    group.calls.add(call);
  }

  remove(due: number, call: () => void): void {
    const group = this.#groups.get(due);
    if (!group?.calls.delete(call) || group.calls.size > 0) return;
    clearTimeout(group.timer);
    this.#groups.delete(due);
  }
}

import type { AlertRule } from '../../config/alerts.js';
import { roundTo } from '../../model/channel.js';

/** Why a value raises an alert. */
export type Breach = 'above' | 'below' | 'is';

export function breachOf(rule: AlertRule, value: number | boolean): Breach | undefined {
  if (typeof value === 'boolean') return value === rule.is ? 'is' : undefined;
  if (value > (rule.above ?? Infinity)) return 'above';
  return value < (rule.below ?? -Infinity) ? 'below' : undefined;
}

/** Whether a value is back within the rule's bounds, by at least the hysteresis. */
export function hasRecovered(rule: AlertRule, raised: Breach, value: number | boolean): boolean {
  const { above = Infinity, below = -Infinity, hysteresis } = rule;
  if (breachOf(rule, value)) return false;
  if (typeof value === 'boolean') return true;
  return raised === 'above' ? value <= roundTo(above - hysteresis, 6) : value >= roundTo(below + hysteresis, 6);
}

/** Times a rule's `for`. A gap in the readings pauses it, and a gap as long as `for` restarts it. */
export class Debounce {
  #since: number | undefined;
  #gapSince: number | undefined;

  constructor(private readonly ms: number) {}

  /** Call for each reading that would change the alert. Returns true, once, when they have lasted long enough. */
  advance(now: number): boolean {
    const gap = now - (this.#gapSince ?? now);
    this.#since = this.#since === undefined || (gap > 0 && gap >= this.ms) ? now : this.#since + gap;
    this.#gapSince = undefined;
    if (now - this.#since < this.ms) return false;
    this.reset();
    return true;
  }

  get isRunning(): boolean {
    return this.#since !== undefined;
  }

  pause(now: number): void {
    this.#gapSince ??= now;
  }

  reset(): void {
    this.#since = this.#gapSince = undefined;
  }
}

import type { AlertRule } from '../../config/alerts.js';
import { roundTo } from '../../model/channel.js';

/** Why a value raises an alert. */
export type Breach = 'above' | 'below' | 'is';

export function breachOf(rule: AlertRule, value: number | boolean): Breach | undefined {
  if (typeof value === 'boolean') return value === rule.is ? 'is' : undefined;
  if (value > (rule.above ?? Infinity)) return 'above';
  return value < (rule.below ?? -Infinity) ? 'below' : undefined;
}

export function isBack(rule: AlertRule, raised: Breach, value: number | boolean): boolean {
  const { above = Infinity, below = -Infinity, hysteresis } = rule;
  if (breachOf(rule, value)) return false;
  if (typeof value === 'boolean') return true;
  return raised === 'above' ? value <= roundTo(above - hysteresis, 6) : value >= roundTo(below + hysteresis, 6);
}

/** The wait for a rule's `for`. A gap in the readings pauses it, and one as long as `for` starts it anew. */
export class Wait {
  #since: number | undefined;
  #gapSince: number | undefined;

  constructor(private readonly ms: number) {}

  /** Takes a reading that asks for a change. True, once, when such readings have lasted long enough. */
  isOver(now: number): boolean {
    const gap = now - (this.#gapSince ?? now);
    this.#since = this.#since === undefined || (gap > 0 && gap >= this.ms) ? now : this.#since + gap;
    this.#gapSince = undefined;
    if (now - this.#since < this.ms) return false;
    this.reset();
    return true;
  }

  pause(now: number): void {
    this.#gapSince ??= now;
  }

  reset(): void {
    this.#since = this.#gapSince = undefined;
  }
}

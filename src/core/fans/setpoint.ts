import type { FanMode, FanState } from '../../drivers/driver.js';

export type Speed = 'duty' | 'target';

/** What a fan was told. Chips round, so a speed has both the number asked for and the one confirmed. */
export interface Setpoint {
  mode: FanMode;
  speed?: { kind: Speed; asked: number; confirmed: number };
}

/** How far a speed may read from what was written: some percent of duty, or a tenth of a target. */
const slack = (speed: Speed, value: number): number => (speed === 'duty' ? 3 : value / 10);

export function isNear(speed: Speed, a: number | null, b: number | null): boolean {
  return a !== null && b !== null && Math.abs(a - b) <= slack(speed, b);
}

/** How a fan stands against its setpoint. While it is `lagging` behind a write, only its mode counts. */
export function compare(
  { mode, speed }: Setpoint,
  present: FanState,
  lagging: boolean,
  dutyTolerance = 0,
): 'same' | 'faster' | 'other' {
  const isFixed = present.mode !== 'auto' && present.mode !== 'rpm';
  if (mode === 'full') {
    return present.mode === 'full' || (isFixed && (lagging || isNear('duty', present.duty, 100))) ? 'same' : 'other';
  }
  // To many chips, manual at full duty and full speed are one state. A fan with no modes tells none.
  if (mode === 'manual' ? !isFixed : present.mode !== mode) return 'other';
  const value = speed && (present.mode === 'full' && speed.kind === 'duty' ? 100 : present[speed.kind]);
  if (!speed || lagging || typeof value !== 'number') return 'same';
  const [low, high] = [Math.min(speed.asked, speed.confirmed), Math.max(speed.asked, speed.confirmed)];
  if (value > high + dutyTolerance + slack(speed.kind, high)) return 'faster';
  return value < low - dutyTolerance - slack(speed.kind, low) ? 'other' : 'same';
}

/** `manual at 40 %`. */
export function describeState({ mode, duty, target }: FanState): string {
  if (mode === 'auto' || mode === 'full') return `in mode ${mode}`;
  return mode === 'rpm' || duty === null ? `at ${target ?? 'unknown'} rpm` : `at ${duty} %`;
}

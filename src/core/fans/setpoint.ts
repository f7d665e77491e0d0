import type { FanMode, FanState } from '../../drivers/driver.js';

export type SpeedKind = 'duty' | 'target';

/** What a fan was told. Chips round, so a speed has both the number that was asked for and the one that was confirmed. */
export interface Setpoint {
  mode: FanMode;
  speed?: { kind: SpeedKind; asked: number; confirmed: number };
}

export const fixedSpeed = (mode: FanMode, kind: SpeedKind, asked: number, confirmed = asked): Setpoint => ({
  mode,
  speed: { kind, asked, confirmed },
});

/** The setpoint that describes what a fan is doing now. */
export function setpointOf(present: FanState): Setpoint {
  const kind = present.mode === 'rpm' || present.duty === null ? 'target' : 'duty';
  const value = present[kind];
  const mode = present.mode ?? 'manual';
  return value === null || mode === 'auto' || mode === 'full' ? { mode } : fixedSpeed(mode, kind, value);
}

export const asksTheSame = (a: Setpoint, b: Setpoint): boolean =>
  a.mode === b.mode && a.speed?.asked === b.speed?.asked;

/** How far a speed may read back from what was written: three points of duty, or a tenth of a target. */
const tolerance = (kind: SpeedKind, value: number): number => (kind === 'duty' ? 3 : value / 10);

export function isNear(kind: SpeedKind, a: number | null, b: number | null): boolean {
  return a !== null && b !== null && Math.abs(a - b) <= tolerance(kind, b);
}

/** Compares a fan with its setpoint. While the chip is `lagging` behind a write, only the mode is compared. */
export function compareWithSetpoint(
  { mode, speed }: Setpoint,
  present: FanState,
  lagging: boolean,
  extraTolerance = 0,
): 'same' | 'faster' | 'other' {
  const isFixed = present.mode !== 'auto' && present.mode !== 'rpm';
  if (mode === 'full') {
    return present.mode === 'full' || (isFixed && (lagging || isNear('duty', present.duty, 100))) ? 'same' : 'other';
  }
  // Many chips report manual at full duty as full speed, and a fan without modes reports none.
  if (mode === 'manual' ? !isFixed : present.mode !== mode) return present.mode === 'full' ? 'faster' : 'other';
  const value = speed && (present.mode === 'full' && speed.kind === 'duty' ? 100 : present[speed.kind]);
  if (!speed || lagging || typeof value !== 'number') return 'same';
  const [low, high] = [Math.min(speed.asked, speed.confirmed), Math.max(speed.asked, speed.confirmed)];
  if (value > high + extraTolerance + tolerance(speed.kind, high)) return 'faster';
  return value < low - extraTolerance - tolerance(speed.kind, low) ? 'other' : 'same';
}

/** For the log: `at 40 %`, or `in mode auto`. */
export function describeFanState({ mode, duty, target }: FanState): string {
  if (mode === 'auto' || mode === 'full') return `in mode ${mode}`;
  return mode === 'rpm' || duty === null ? `at ${target ?? 'unknown'} rpm` : `at ${duty} %`;
}

import type { CurvePoint } from '../../../config/fans.js';

/** The input that asks for the highest duty. */
export interface LeadingInput {
  /** `<device>/<kind>/<channel>`. */
  name: string;
  pattern: string;
  reading: number;
  unit: string | undefined;
}

/** What the outputs show of one fan's curve. */
export interface CurveStatus {
  /** The name of the fan's duty setting. */
  fan: string;
  label: string;
  lines: { pattern: string; points: readonly CurvePoint[] }[];
  lead: LeadingInput | undefined;
  /** The inputs that give no reading, and so count as the top of their curves. */
  lostInputs: readonly string[];
  /** Why the curve is not running, apart from heat. `isFault` is false if the user meant it, or it will pass. */
  off: { reason: string; isFault: boolean } | undefined;
}

/** What the outputs show of a device's fans. */
export interface FanStatus {
  /** The heat or silence for which held fans run at full speed. */
  blockedBy: string | undefined;
  curves: readonly CurveStatus[];
}

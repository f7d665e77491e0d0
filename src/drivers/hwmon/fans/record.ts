import type { Setting } from '../../../model/setting.js';
import type { FanMode } from '../../driver.js';

/**
 * How one kernel driver drives its fans. The numbers in `pwmN_enable` are not universal, so an empty record is the
 * careful one: 1 is manual, full speed is manual at full duty, and any other number is written only if it was found.
 */
export interface FanRecord {
  /** The chips of its family that it is for, if not all. */
  chips?: RegExp;
  /** What each number in `pwmN_enable` means; one that is missing is not known. False: that file is no mode. */
  modes?: Readonly<Record<number, FanMode>> | false;
  /** One mode file may stand for all the chip's fans. */
  modeIsShared?: boolean;
  /** The command `full` is its own mode, and not manual at full duty. */
  fullByMode?: boolean;
  /** The firmware's own control, which needs no set-up. The first number that the driver takes counts. */
  firmware?: readonly number[];
  /** What `auto` means for a fan that was found in no automatic mode, if its curve is filled in. */
  usualAutomatic?: number;
  /** The items of `pwmN` of which one must be above 0 for its curve to count as filled in, and the modes that use it. */
  curve?: { items: RegExp; modes?: readonly number[] };

  /** What `pwmN` takes and shows at full duty, if not 255. */
  scale?: { written: number; read: number };
  /** `pwmN_max` bounds only the chip's own control. */
  maxIsAutomatic?: boolean;
  /** Percent, for fan N. Less would round down too far, or be raised unseen. */
  leastDuty?: (fan: number) => number;
  /** Percent by which it may round a duty down and up, if more than most chips do. */
  rounding?: readonly [down: number, up: number];
  /** For a chip that lags: how many speeds it rounds to, and the percent by which that guess may be off. */
  speeds?: { usual: number; dutyTolerance: number };
  /** `pwmN` shows the fan's duty only after this: outside manual, or before a write, it is some stored number. */
  dutyIsTrue?: 'in manual' | 'once written';
  /** `pwmN` is read-only outside manual. */
  dutyIsLocked?: boolean;
  /** Manual starts at the last duty written, which may be 0, so a duty goes first. */
  dutyFirst?: boolean;
  /** The manual duty is also part of the firmware's curve. */
  dutyIsCurve?: boolean;
  /** Mode, duty and target are one register, so a mode needs nothing else put back. */
  oneRegister?: boolean;
  /** Items of `pwmN` that a change of mode overwrites. */
  alsoSaved?: readonly string[];

  /** `fanN_target` acts in manual. Otherwise it needs the mode `rpm`, or a fan with no modes. */
  targetInManual?: boolean;
  /** `fanN_target` shows the measured speed. */
  targetIsMeasured?: boolean;
  /** In place of a target, `fanN_min` is the least speed at which the firmware runs the fan. */
  minimumIsControl?: boolean;

  /** How long a speed, and a mode, may take to read back. */
  lagMs?: number;
  modeLagMs?: number;
  /** It goes to full speed unless it is told its speed again every few seconds. */
  watchdog?: boolean;
  /** The `type` of its cooling device, through which the kernel's thermal governor may drive it. */
  governor?: string;
  /** A write to one fan moves them all. */
  movesAll?: boolean;
  /** Why a fan cannot be given back; with `when`, only one that was found with such numbers. */
  whyNotRestorable?: { reason: string; when?: (raw: Readonly<Record<string, number>>) => boolean };
  /** Another driver can write its read-only fan files. They show as that one's settings, and commands are refused. */
  direct?: { settings: readonly Setting[]; refusal: string };
}

export function recordFor(fans: FanRecord | readonly FanRecord[] | undefined, chipName: string): FanRecord {
  return [fans ?? []].flat().find(({ chips }) => chips?.test(chipName) ?? true) ?? {};
}

/** What a number in `pwmN_enable` means. Without a record, 0 is full speed on most chips and off on some. */
export function meaningOf({ modes }: FanRecord, enable: number): FanMode | null {
  if (modes) return modes[enable] ?? null;
  return enable === 1 ? 'manual' : enable >= 2 ? 'auto' : null;
}

export function numberFor({ modes }: FanRecord, mode: FanMode): number | undefined {
  const [number] = Object.entries(modes || { 1: 'manual' }).find(([, meaning]) => meaning === mode) ?? [];
  return number === undefined ? undefined : Number(number);
}

/** Those of a `pwmN`'s items that are saved with its mode. */
export function savedItems({ alsoSaved = [] }: FanRecord, items: ReadonlySet<string> | undefined): string[] {
  return alsoSaved.filter((item) => items?.has(item));
}

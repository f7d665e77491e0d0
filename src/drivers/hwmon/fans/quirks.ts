import type { Setting } from '../../../model/setting.js';
import type { SysfsBackend } from '../../../transport/sysfs/backend.js';
import type { FanMode, FanState } from '../../driver.js';

/** What can tell apart the chips, or the versions of a driver, that share a name. */
export interface ChipVariant {
  name: string;
  /** Its parent device's folder, and the names in its own. */
  device: string;
  files: readonly string[];
  sysfs: Pick<SysfsBackend, 'peek'>;
}

/**
 * How one kernel driver controls its fans. The numbers in `pwmN_enable` differ between drivers, so the defaults are
 * cautious: 1 is manual, full speed is manual at full duty, and any other number is written only if it was found there.
 */
export interface FanQuirks {
  /** The chips of the family that these quirks apply to, if not all. */
  chips?: RegExp;
  when?: (chip: ChipVariant) => boolean;
  /** What each number in `pwmN_enable` means; a missing number is unknown. False if that file is not a mode at all. */
  modes?: Readonly<Record<number, FanMode>> | false;
  /** One mode file may stand for all the chip's fans. */
  modeIsShared?: boolean;
  /** The command `full` uses the driver's full-speed mode, and not manual at full duty. */
  fullByMode?: boolean;
  /** The modes for the firmware's own control, which needs no set-up. The first that the driver accepts is used. */
  firmwareModes?: readonly number[];
  /** That control can run the fan faster than the highest duty does. */
  firmwareCoolsBest?: boolean;
  /** What `auto` means for a fan that was found in no automatic mode, if its curve is filled in. */
  defaultAutomatic?: number;
  /** No automatic mode is certain to follow a temperature, so the safe state is full speed. */
  automaticMayFail?: boolean;
  /** The items of `pwmN` of which one must be above 0 for its curve to count as filled in, and the modes that use it. */
  curve?: { items: RegExp; modes?: readonly number[] };

  /** What `pwmN` takes and shows at full duty, if not 255. */
  scale?: { written: number; read: number };
  /** `pwmN_max` bounds only the chip's own control. */
  maxIsAutomatic?: boolean;
  /** The lowest duty for fan N, in percent. The driver would round a lower one down too far, or raise it silently. */
  minDuty?: (fan: number) => number;
  /** The percent by which the driver may round a duty down and up, if more than most chips do. */
  rounding?: readonly [down: number, up: number];
  /** For a chip with `lagMs`: how many speeds it probably rounds to, and the percent by which that guess may be off. */
  speeds?: { count: number; dutyTolerance: number };
  /** When `pwmN` shows the fan's real duty, if not always. At other times it shows some stored number. */
  showsRealDuty?: 'in manual' | 'once written';
  /** `pwmN` is read-only outside manual. */
  dutyIsLocked?: boolean;
  /** Manual mode starts at the last duty written, which may be 0, so a duty is written before the mode. */
  dutyFirst?: boolean;
  /** The speed that the mode does not use can be written without effect, so no change of mode need pass a 0. */
  storesBothSpeeds?: boolean;
  /** Manual mode starts at a stored duty that cannot be written before, so full speed begins with its own mode. */
  fullModeFirst?: boolean;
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
  /** There is no target. Instead `fanN_min` sets the lowest speed at which the firmware runs the fan. */
  minimumIsControl?: boolean;
  /** Any target takes the fan from its firmware, except 0, which gives it back. */
  zeroGivesBack?: boolean;

  /** How long the driver may go on showing the old value of any file. A write waits that long for its confirmation. */
  cacheMs?: number;
  /** How long a speed may take to show. A write does not wait for that, and later polls check it. */
  lagMs?: number;
  /** The chip goes to full speed unless the speed is written again every few seconds. */
  watchdog?: boolean;
  /** The driver exists for the kernel's thermal governor, which is assumed even if no thermal zone can be seen. */
  governed?: boolean;
  /** A write to one fan moves them all. */
  movesAll?: boolean;
  /** Why a fan cannot be restored. With `when`, this applies only to a fan that was found with matching raw numbers. */
  whyNotRestorable?: { reason: string; when?: (raw: FanState['raw']) => boolean; fromFan?: number };
  /** Why every command that would set a speed is refused. */
  whyNoControl?: string;
  /** What the owner must know and the bridge cannot check. It is logged at the first write. */
  caveat?: string;
  /** The fan files are read-only. They show as the settings of a direct driver that can write, and refuse commands. */
  directDriver?: { settings: readonly Setting[]; refusal: string };
}

/** A driver with no record. Its modes from 2 up may hold a fixed speed, and many drivers cache for 2 s. */
const unknownDriver: FanQuirks = { automaticMayFail: true, cacheMs: 2400 };

export function quirksFor(fans: FanQuirks | readonly FanQuirks[] | undefined, chip: ChipVariant): FanQuirks {
  const applies = ({ chips, when }: FanQuirks): boolean => (chips?.test(chip.name) ?? true) && (when?.(chip) ?? true);
  return [fans ?? []].flat().find(applies) ?? unknownDriver;
}

/** Why a fan cannot be restored to these raw numbers, or without them, to any. */
export function whyNoWayBack({ whyNotRestorable }: FanQuirks, found?: FanState['raw']): string | undefined {
  const { reason, when } = whyNotRestorable ?? {};
  return !when || (found && when(found)) ? reason : undefined;
}

/** What a number in `pwmN_enable` means. Without `modes`, 0 is unknown: full speed on most chips, but off on some. */
export function modeOfEnable({ modes }: FanQuirks, enable: number): FanMode | null {
  if (modes) return modes[enable] ?? null;
  return enable === 1 ? 'manual' : enable >= 2 ? 'auto' : null;
}

/** The number in `pwmN_enable` that selects a mode, if one is known. */
export function enableForMode({ modes }: FanQuirks, mode: FanMode): number | undefined {
  const [number] = Object.entries(modes || { 1: 'manual' }).find(([, meaning]) => meaning === mode) ?? [];
  return number === undefined ? undefined : Number(number);
}

/** Those of a `pwmN`'s items that are saved with its mode. */
export function savedItems({ alsoSaved = [] }: FanQuirks, items: ReadonlySet<string> | undefined): string[] {
  return alsoSaved.filter((item) => items?.has(item));
}

import type { SysfsBackend } from '../../../transport/sysfs/backend.js';
import { sleep } from '../../../util/time.js';
import type { SessionContext } from '../../driver.js';
import type { HwmonChip } from '../detect/chip.js';

export const diskIntervalMs = 60_000;
/** A disk counts as spinning for this long after it was seen to have worked. */
const spinningMs = 300_000;
/** A disk that is new to the bridge is watched for this long, so that a busy one is read at its first poll. */
const firstWatchMs = 1000;

export const whyDisksAreOptIn =
  'each read can keep the disk from spinning down. To read it only while it works or is warm, add "disks" to "discover"';
const noCountsWarning = 'the kernel does not count its work, so it is read each minute, which can keep it awake';

interface Activity {
  counts: string | undefined;
  workedAt: number;
}

/** By the disk's location id. It is kept beside the backend, which outlasts reloads. */
const activities = new WeakMap<SysfsBackend, Map<string, Activity>>();

/** How many reads and writes a disk has completed, if the kernel counts them. Asking sends nothing to the disk. */
function countsOf(sysfs: SysfsBackend, device: string): string | undefined {
  const block = `${device}/block/${sysfs.list(`${device}/block`)[0]}`;
  if (sysfs.peek(`${block}/queue/iostats`)?.trim() === '0') return undefined;
  const [reads, , , , writes] = sysfs.peek(`${block}/stat`)?.trim().split(/\s+/) ?? [];
  return writes && `${reads} ${writes}`;
}

/**
 * Decides when a disk is not asked for its temperature, since each such command can restart its spin-down timer.
 * Asking for its power state would take `CAP_SYS_RAWIO`, so the rule goes by the work that the disk has done.
 */
export class IdleDisk {
  static async watch(sysfs: SysfsBackend, chip: HwmonChip, context: SessionContext): Promise<IdleDisk> {
    const all = activities.get(sysfs) ?? new Map<string, Activity>();
    const known = all.get(chip.locationId);
    const activity = known ?? { counts: countsOf(sysfs, chip.device), workedAt: -Infinity };
    activities.set(sysfs, all.set(chip.locationId, activity));
    if (!known && !context.passive) await sleep(firstWatchMs);
    return new IdleDisk(() => countsOf(sysfs, chip.device), activity, context);
  }

  private constructor(
    private readonly readCounts: () => string | undefined,
    private readonly activity: Activity,
    private readonly context: SessionContext,
  ) {}

  mayBeLeftAlone(): boolean {
    const { activity, context } = this;
    const [counts, now] = [this.readCounts(), performance.now()];
    if (counts === undefined) context.warn(noCountsWarning);
    if (counts === undefined || counts !== activity.counts) Object.assign(activity, { counts, workedAt: now });
    // A command that reads once cannot know what the disk did lately, and must not miss its heat.
    return !context.passive && now - activity.workedAt >= spinningMs && !context.needsReadings();
  }

  /** Call after reading the disk. Some kernels count the temperature command as a read, which would never end. */
  ignoreOwnCommands(): void {
    this.activity.counts = this.readCounts();
  }
}

import type { SysfsBackend } from '../../../transport/sysfs/backend.js';
import { integerOf } from '../../../transport/sysfs/integer.js';

const zoneTimeoutMs = 500;
/** In thousandths of a degree. A zone may warm up between reading its temperature and writing the duty. */
const minMargin = 2000;

function zonesDriving(sysfs: SysfsBackend, coolingType: string): string[] {
  const zones = sysfs.list('class/thermal').filter((name) => name.startsWith('thermal_zone'));
  return zones
    .flatMap((zone) => sysfs.resolve(`class/thermal/${zone}`) ?? [])
    .filter((zone) =>
      sysfs
        .list(zone)
        .some((name) => /^cdev\d+$/.test(name) && sysfs.peek(`${zone}/${name}/type`)?.trim() === coolingType),
    );
}

async function isBelowEveryTrip(sysfs: SysfsBackend, zone: string): Promise<boolean> {
  const trips = sysfs.list(zone).flatMap((name) => /^(trip_point_\d+)_temp$/.exec(name)?.[1] ?? []);
  const files = ['temp', ...trips.flatMap((trip) => [`${trip}_temp`, `${trip}_hyst`])];
  const contents = await sysfs.chip(zone, sysfs.stat(zone)?.inode ?? 0, zoneTimeoutMs).read(files);
  const [now = NaN, ...numbers] = contents.map(integerOf);
  return trips.every(
    (_, index) => now < (numbers[2 * index] ?? NaN) - Math.max(numbers[2 * index + 1] || 0, minMargin),
  );
}

/**
 * Whether the kernel's thermal governor is certain to want its fan stopped. The governor writes a duty only when its
 * target changes, and that target cannot be read, so in any other case only full speed is sure to be enough.
 */
export async function governorIsIdle(sysfs: SysfsBackend, coolingType: string): Promise<boolean> {
  const zones = zonesDriving(sysfs, coolingType);
  for (const zone of zones) if (!(await isBelowEveryTrip(sysfs, zone).catch(() => false))) return false;
  return zones.length > 0;
}

import { basename } from 'node:path/posix';
import type { SysfsBackend } from '../../../transport/sysfs/backend.js';
import { followFolder } from '../../folder-scan.js';

const classFolder = 'class/power_supply';

export type SupplyRole = 'battery' | 'mains';

/** A supply's `type`. Undefined for a peripheral such as a mouse, since reading its other files can query it. */
function typeOf(sysfs: SysfsBackend, folder: string): string | undefined {
  if (sysfs.peek(`${folder}/scope`)?.trim() === 'Device') return undefined;
  return sysfs.peek(`${folder}/type`)?.trim();
}

/** Whether a device of the power_supply class is this machine's battery, its mains adapter or neither. */
export function supplyRole(sysfs: SysfsBackend, device: string): SupplyRole | undefined {
  if (!/\/power_supply\/[^/]+$/.test(device)) return undefined;
  const type = typeOf(sysfs, device);
  if (type === 'Battery' || type === 'UPS') return 'battery';
  if (type === 'Mains') return 'mains';
  if (!type?.startsWith('USB') || /^(ucsi|tcpm|tps6598x)/.test(basename(device))) return undefined;
  // A USB input stands for the mains only where nothing else charges the battery.
  const types = sysfs.list(classFolder).map((name) => typeOf(sysfs, `${classFolder}/${name}`));
  return types.includes('Battery') && !types.includes('Mains') ? 'mains' : undefined;
}

/** Returns a function that lists the batteries and adapters with no hwmon chip, as on a kernel built without those. */
export function suppliesWithoutChips(sysfs: SysfsBackend): () => readonly string[] {
  const hasNoChip = (entry: string): boolean => !sysfs.list(entry).some((name) => name.startsWith('hwmon'));
  const isWanted = (entry: string): boolean => supplyRole(sysfs, sysfs.resolve(entry) ?? '') !== undefined;
  const list = followFolder(sysfs, classFolder);
  let listed: readonly string[] | undefined;
  let entries: string[] = [];
  return () => {
    const names = list();
    if (names !== listed) entries = names?.map((name) => `${classFolder}/${name}`) ?? [];
    listed = names;
    // A supply's files and its chip come a moment after its name.
    return entries.length > 0 ? (entries = entries.filter(hasNoChip)).filter(isWanted) : entries;
  };
}

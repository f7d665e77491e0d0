import { howToGrant } from '../../transport/access.js';
import type { SysfsBackend } from '../../transport/sysfs/backend.js';
import { advice, packageOnly } from '../../util/advice.js';
import type { Candidate, Scan } from '../driver.js';
import { RaplSession } from './session.js';
import { classFolder, findZones, zoneEntries } from './zones.js';

function whyUnreadable(sysfs: SysfsBackend, folder: string): string | undefined {
  if (!sysfs.stat(folder)) {
    const usual = "mount the host's /sys at another path, such as /host/sys, and set sysfs_root to it";
    return `the CPU's energy counters are hidden, as they are in a container; for CPU watts, ${advice({ usual, addon: packageOnly })}`;
  }
  const counter = `${folder}/energy_uj`;
  if (sysfs.peek(counter) !== undefined) return undefined;
  const code = sysfs.readError(counter)?.code ?? 'EACCES';
  if (code !== 'EACCES' && code !== 'EPERM')
    return `the kernel cannot read the CPU's energy counters (${code}); a virtual machine or the firmware may withhold them`;
  return `only root may read the CPU's energy counters, which are a side channel; for CPU watts, ${howToGrant('rapl')}`;
}

/** All zones are one device. */
export function raplScanner(sysfs: SysfsBackend): Scan {
  return () => {
    const entries = zoneEntries(sysfs);
    if (entries.length === 0) return Promise.resolve([]);
    const first = `${classFolder}/${entries[0]}`;
    const candidate: Candidate = {
      id: 'rapl',
      address: `${entries.length} powercap zones (inode ${sysfs.stat(first)?.inode ?? 'unknown'})`,
      selector: 'driver: rapl',
      listedOnly: whyUnreadable(sysfs, first),
      matches: () => true,
      async open(context) {
        const problem = whyUnreadable(sysfs, first);
        if (problem) throw new Error(problem);
        return new RaplSession(sysfs, findZones(sysfs), context).start();
      },
    };
    return Promise.resolve([candidate]);
  };
}

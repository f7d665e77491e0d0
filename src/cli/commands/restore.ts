import { existsSync } from 'node:fs';
import { FanSystem } from '../../core/fans/fan-system.js';
import { lockStateFolder } from '../../state/lock.js';
import { systemHardware } from '../../transport/hardware.js';
import type { AppContext } from '../app-context.js';
import { restoreFansFromRecords, restoreFansOfConfig } from '../assembly/restore-fans.js';
import { print } from '../print.js';

/** Switches to the `sysfs_root` in the fan records, in case this command was not given the bridge's config. */
function withRecordedSysfsRoot(app: AppContext, { records }: FanSystem): AppContext {
  const root = records.keys.map((key) => records.get(key)?.sysfs_root).find((path) => path && existsSync(path));
  const isElsewhere = root !== undefined && root !== '/sys' && app.config.sysfs_root === '/sys';
  return isElsewhere && existsSync(`${root}/class`) ? { ...app, hardware: systemHardware(root) } : app;
}

/** Gives back the fans that a bridge held when it was killed. With none on record, it opens no device. */
export async function restore(original: AppContext): Promise<number> {
  const unlock = await lockStateFolder(original.disk.folder, { create: false });
  const fans = new FanSystem(original.disk, original.log, original.config.sysfs_root);
  const { records, heat } = fans;
  await records.load();
  const held = records.keys;
  const app = withRecordedSysfsRoot(original, fans);
  // hwmon is always discovered, so that no fan is slowed before the machine's temperatures have been read.
  const config = { ...app.config, discover: [...app.config.discover, 'hwmon' as const] };
  if (held.length > 0) await restoreFansOfConfig({ ...app, config }, fans, () => fans.markDevicesKnown());
  await restoreFansFromRecords(app, fans, records.keys);
  await fans.close();
  unlock();

  const stillHeld = records.keys;
  for (const fan of held) {
    const outcome = records.voided.has(fan) ? 'left alone, as something else has set it since:' : 'restored';
    print(`${stillHeld.includes(fan) ? 'could not restore' : outcome} ${fan}`);
  }
  if (stillHeld.length > 0 && heat.blockedBy)
    print(`${heat.blockedBy}, so fans are left at full speed; run this again when it has cooled`);
  if (held.length === 0) print('no fan is held');
  return stillHeld.length > 0 ? 1 : 0;
}

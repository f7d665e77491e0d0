import { existsSync } from 'node:fs';
import type { Listing } from '../../config/devices.js';
import { parseConfig } from '../../config/load.js';
import { Registry } from '../../core/devices/registry.js';
import type { FanRecord } from '../../core/fans/records.js';
import { FanSafety } from '../../core/fans/safety.js';
import { drivers } from '../../drivers/index.js';
import { lockStateFolder } from '../../state/lock.js';
import { systemHardware } from '../../transport/hardware.js';
import { messageOf } from '../../util/errors.js';
import type { AppContext } from '../app-context.js';
import { assembleDevices } from '../assembly/devices.js';
import { print } from '../print.js';

/** Opens the config's devices once. Each device restores its fans, unless some device is critically hot. */
async function openDevicesOnce(app: AppContext, safety: FanSafety): Promise<void> {
  const { manager } = assembleDevices(app, 'restore', new Registry(), [], safety);
  await manager.start();
  await manager.surveyed;
  await manager.settled();
  await manager.stop();
}

/** Rebuilds the listing of a held fan's device from the fan's record. */
function listingsOf(key: string, record: FanRecord | undefined, { log }: AppContext): Iterable<[string, Listing]> {
  const [name, id = ''] = key.split('/');
  const keys = { ...record?.listing, ...drivers.find((driver) => driver.name === name)?.listingFor?.(id) };
  try {
    return parseConfig(JSON.stringify({ devices: { [id]: { ...keys, driver: name } } }), key, {}).devices;
  } catch (error) {
    log.warn(messageOf(error));
    return [];
  }
}

/** Switches to the `sysfs_root` in the fan records, in case this command was not given the bridge's config. */
function withRecordedSysfsRoot(app: AppContext, { records }: FanSafety): AppContext {
  const root = records.keys.map((key) => records.get(key)?.sysfs_root).find((path) => path && existsSync(path));
  const isElsewhere = root !== undefined && root !== '/sys' && app.config.sysfs_root === '/sys';
  return isElsewhere && existsSync(`${root}/class`) ? { ...app, hardware: systemHardware(root) } : app;
}

/** Gives back the fans that a bridge held when it was killed. With none on record, it opens no device. */
export async function restore(original: AppContext): Promise<number> {
  const unlock = await lockStateFolder(original.disk.folder, { create: false });
  const safety = new FanSafety(original.disk, original.log, original.config.sysfs_root);
  const { records, heat } = safety;
  await records.load();
  const held = records.keys;
  const app = withRecordedSysfsRoot(original, safety);
  // hwmon is always discovered, so that no fan is slowed before the machine's temperatures have been read.
  const discover = [...app.config.discover, 'hwmon' as const];
  if (held.length > 0) await openDevicesOnce({ ...app, config: { ...app.config, discover } }, safety);
  // The config may no longer list a fan's device, or may disable it.
  const devices = new Map(records.keys.flatMap((key) => [...listingsOf(key, records.get(key), app)]));
  if (devices.size > 0) await openDevicesOnce({ ...app, config: { ...app.config, discover: [], devices } }, safety);
  await safety.close();
  unlock();

  const stillHeld = records.keys;
  for (const fan of held) {
    const outcome = records.wasVoid(fan) ? 'left alone, as something else has set it since:' : 'restored';
    print(`${stillHeld.includes(fan) ? 'could not restore' : outcome} ${fan}`);
  }
  if (stillHeld.length > 0 && heat.danger) print(`${heat.danger}, so fans are left at a safe speed`);
  if (held.length === 0) print('no fan is held');
  return stillHeld.length > 0 ? 1 : 0;
}

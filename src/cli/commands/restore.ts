import { existsSync } from 'node:fs';
import type { Listing } from '../../config/devices.js';
import { parseConfig } from '../../config/load.js';
import type { FanRecord } from '../../core/fans/records.js';
import { FanSafety } from '../../core/fans/safety.js';
import { Registry } from '../../core/devices/registry.js';
import { drivers } from '../../drivers/index.js';
import { systemHardware } from '../../transport/hardware.js';
import { messageOf } from '../../util/errors.js';
import { print } from '../print.js';
import { lockStateFolder } from './run.js';
import { assembleDevices, type AppContext } from '../assembly/devices.js';

/** Opens the config's devices once. Each gives back its fans, unless one of them is critically hot. */
async function visit(app: AppContext, safety: FanSafety): Promise<void> {
  const { manager } = assembleDevices(app, 'restore', new Registry(), [], safety);
  await manager.start();
  await manager.surveyed;
  await manager.settled();
  await manager.stop();
}

/** A listing for the device of a held fan, from its record alone. */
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

/** The fans are where the bridge found them, even if nothing tells this command so. */
function onRecordedSysfs(app: AppContext, { records }: FanSafety): AppContext {
  const root = records.keys.map((key) => records.get(key)?.sysfs_root).find((path) => path && existsSync(path));
  const isElsewhere = root !== undefined && root !== '/sys' && app.config.sysfs_root === '/sys';
  return isElsewhere && existsSync(`${root}/class`) ? { ...app, hardware: systemHardware(root) } : app;
}

/** Gives back the fans that a bridge held when it was killed. With none on record, it opens no device. */
export async function restore(given: AppContext): Promise<number> {
  const unlock = await lockStateFolder(given, { create: false });
  const safety = new FanSafety(given.disk, given.log, given.config.sysfs_root);
  const { records, heat } = safety;
  await records.load();
  const held = records.keys;
  const app = onRecordedSysfs(given, safety);
  // Whatever the config discovers, no fan is slowed without a look at the machine's temperatures.
  const discover = [...app.config.discover, 'hwmon' as const];
  if (held.length > 0) await visit({ ...app, config: { ...app.config, discover } }, safety);
  // The config may no longer list a fan's device, or may disable it.
  const devices = new Map(records.keys.flatMap((key) => [...listingsOf(key, records.get(key), app)]));
  if (devices.size > 0) await visit({ ...app, config: { ...app.config, discover: [], devices } }, safety);
  await safety.close();
  unlock();

  const left = records.keys;
  for (const fan of held) {
    const outcome = records.wasVoid(fan) ? 'left alone, as something else has set it since:' : 'restored';
    print(`${left.includes(fan) ? 'could not restore' : outcome} ${fan}`);
  }
  if (left.length > 0 && heat.danger) print(`${heat.danger}, so fans are left at a safe speed`);
  if (held.length === 0) print('no fan is held');
  return left.length > 0 ? 1 : 0;
}

import type { Listing } from '../../config/devices.js';
import { parseConfig } from '../../config/load.js';
import type { FanSystem } from '../../core/fans/fan-system.js';
import { drivers } from '../../drivers/index.js';
import { messageOf } from '../../util/errors.js';
import type { AppContext } from '../app-context.js';
import { assembleDevices } from './devices.js';

/** Opens the config's devices, reads their temperatures, and closes them. Closing a device gives its fans back. */
export async function restoreFansOfConfig(app: AppContext, fans: FanSystem, onRead = (): void => {}): Promise<void> {
  // Other machines have no say in this one's fans, so they are not contacted.
  const devices = new Map([...app.config.devices].filter(([, { driver }]) => !driver.remote));
  const manager = assembleDevices({ ...app, config: { ...app.config, devices } }, 'restore', fans);
  await manager.start();
  await manager.settled();
  onRead();
  await manager.stop();
}

/** Gives back the fans with these keys, whose devices the config may have disabled or may no longer list. */
export async function restoreFansFromRecords(app: AppContext, fans: FanSystem, keys: readonly string[]): Promise<void> {
  const devices = new Map(keys.flatMap((key) => [...listingsOf(key, fans, app)]));
  if (devices.size > 0) await restoreFansOfConfig({ ...app, config: { ...app.config, discover: [], devices } }, fans);
}

/** Rebuilds the listing of a held fan's device from the fan's record. */
function listingsOf(key: string, { records }: FanSystem, { log }: AppContext): Iterable<[string, Listing]> {
  const [name, id = ''] = key.split('/');
  const keys = { ...records.get(key)?.listing, ...drivers.find((driver) => driver.name === name)?.listingFor?.(id) };
  try {
    return parseConfig(JSON.stringify({ devices: { [id]: { ...keys, driver: name } } }), key, {}).devices;
  } catch (error) {
    log.warn(messageOf(error));
    return [];
  }
}

import type { Listing } from '../../config/devices.js';
import { parseConfig } from '../../config/load.js';
import type { FanSystem } from '../../core/fans/fan-system.js';
import type { DeviceManager } from '../../core/workers/device-manager.js';
import { drivers } from '../../drivers/index.js';
import { messageOf } from '../../util/errors.js';
import type { AppContext } from '../app-context.js';
import { assembleDevices } from './devices.js';

/** How long slow chips get to take their fans back. The service and the container allow a stop 20 s in all. */
export const restoreTimeoutMs = 15_000;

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

/** Gives back the fans that a reload or an earlier run has left at their speed, and whose devices no worker has. */
export class UnattendedFans {
  /** Resolves when every restore that was begun has ended. */
  finished = Promise.resolve();
  #isStopped = false;

  constructor(
    private readonly app: AppContext,
    private readonly fans: FanSystem,
    private readonly manager: DeviceManager,
  ) {}

  /** Call once the bridge has tried all its devices, so that it knows which fans they have and whether any is hot. */
  async start(): Promise<void> {
    const { fans, manager } = this;
    if (this.#isStopped) return;
    for (const key of fans.records.keys) if (!manager.hasWorkerFor(key)) fans.unattended.add(key);
    await this.restore();
  }

  /** From now on, fans are given back only by a call of `restore`. */
  stop(): void {
    this.#isStopped = true;
    this.fans.listeners.delete(this.#restoreOnceCool);
  }

  restore(): Promise<void> {
    const { app, fans, manager } = this;
    return (this.finished = this.finished.then(async () => {
      const keys = [...fans.unattended].filter((key) => !manager.hasWorkerFor(key));
      await restoreFansFromRecords(app, fans, keys);
      for (const key of keys) if (fans.records.get(key)) fans.unattended.add(key);
      if (this.#isStopped) return;
      // The devices that were just opened are not read again.
      fans.dropRemovedDevices();
      if (fans.unattended.size > 0 && fans.heat.blockedBy) fans.listeners.add(this.#restoreOnceCool);
    }));
  }

  /** Heat has left such a fan at full speed, and no worker is there to give it back afterwards. */
  readonly #restoreOnceCool = (): void => {
    if (this.fans.heat.blockedBy) return;
    this.fans.listeners.delete(this.#restoreOnceCool);
    void this.restore();
  };
}

import { EarlierLimits } from '../../core/commands/earlier-limits.js';
import type { DeviceObserver } from '../../core/devices/device.js';
import { Registry } from '../../core/devices/registry.js';
import { FanSystem } from '../../core/fans/fan-system.js';
import { anyAlarm } from '../../core/observers/any-alarm.js';
import { hideUnusedInputs } from '../../core/observers/hide-unused-inputs.js';
import { Servers } from '../../core/servers/servers.js';
import { DeviceManager } from '../../core/workers/device-manager.js';
import type { Services } from '../../core/workers/services.js';
import { Ticker } from '../../core/workers/ticker.js';
import { drivers } from '../../drivers/index.js';
import { unlessAborted } from '../../util/time.js';
import type { AppContext } from '../app-context.js';
import { deferStopSignals } from '../process/signals.js';

/** Builds the device manager and its services, for every command that opens devices. */
export function assembleDevices(
  { config, hardware, disk, log }: AppContext,
  mode: Services['mode'],
  fans: FanSystem,
  registry = new Registry(),
  observers: readonly DeviceObserver[] = [],
  servers = new Servers(disk, log),
): DeviceManager {
  const heat = mode === 'inspect' ? [] : [fans.heat];
  const curves = mode === 'restore' ? [] : [fans.curveInputs];
  return new DeviceManager(config, drivers, hardware, {
    registry,
    ticker: new Ticker(),
    observers: [anyAlarm, ...heat, ...observers, ...curves, hideUnusedInputs],
    fans,
    earlierLimits: new EarlierLimits(disk, log),
    servers,
    mode,
    log,
  });
}

/**
 * Reads every device once, changing nothing. `callback` runs while the devices are still open, unless `interrupted`.
 * A stop signal waits for the logouts, since a BMC has room for few logins.
 */
export async function inspect<T>(
  app: AppContext,
  callback: (registry: Registry, manager: DeviceManager, fans: FanSystem, interrupted: AbortSignal) => T | Promise<T>,
  observers: readonly DeviceObserver[] = [],
): Promise<T> {
  const [registry, fans] = [new Registry(), new FanSystem(app.disk, app.log, app.config.sysfs_root)];
  fans.configure(app.config, registry);
  const servers = new Servers(app.disk, app.log);
  const manager = assembleDevices(app, 'inspect', fans, registry, observers, servers);
  return deferStopSignals(async (interrupted) => {
    try {
      await unlessAborted(interrupted, manager.start());
      await unlessAborted(interrupted, manager.settled());
      return await unlessAborted(interrupted, Promise.resolve(callback(registry, manager, fans, interrupted)));
    } finally {
      const stopped = manager.stop();
      await servers.close();
      await unlessAborted(interrupted, stopped);
    }
  });
}

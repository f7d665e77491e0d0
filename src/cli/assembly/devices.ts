import { EarlierLimits } from '../../core/commands/earlier-limits.js';
import type { DeviceObserver } from '../../core/devices/device.js';
import { Registry } from '../../core/devices/registry.js';
import { curveInputs } from '../../core/fans/curves/curve.js';
import { FanSafety } from '../../core/fans/safety.js';
import { anyAlarm } from '../../core/observers/any-alarm.js';
import { hideUnusedInputs } from '../../core/observers/hide-unused-inputs.js';
import { DeviceManager } from '../../core/workers/device-manager.js';
import type { Services } from '../../core/workers/services.js';
import { Ticker } from '../../core/workers/ticker.js';
import { drivers } from '../../drivers/index.js';
import type { AppContext } from '../app-context.js';

/** Builds the device manager and its services, for every command that opens devices. */
export function assembleDevices(
  { config, hardware, disk, log }: AppContext,
  mode: Services['mode'],
  registry = new Registry(),
  observers: readonly DeviceObserver[] = [],
  fanSafety = new FanSafety(disk, log, config.sysfs_root),
) {
  const heat = mode === 'inspect' ? [] : [fanSafety.heat];
  const manager = new DeviceManager(config, drivers, hardware, {
    registry,
    ticker: new Ticker(),
    observers: [anyAlarm, ...heat, ...observers, curveInputs(registry.devices), hideUnusedInputs],
    fanSafety,
    earlierLimits: new EarlierLimits(disk, log),
    mode,
    log,
  });
  return { manager, registry, fanSafety };
}

/** Reads every device once, changing nothing. `callback` runs while the devices are still open. */
export async function inspect<T>(
  app: AppContext,
  callback: (registry: Registry, manager: DeviceManager) => T | Promise<T>,
  observers: readonly DeviceObserver[] = [],
): Promise<T> {
  const { manager, registry } = assembleDevices(app, 'inspect', new Registry(), observers);
  try {
    await manager.start();
    await manager.settled();
    return await callback(registry, manager);
  } finally {
    await manager.stop();
  }
}

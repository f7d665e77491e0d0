import type { Config } from '../../config/schema.js';
import { anyAlarm } from '../../core/observers/any-alarm.js';
import type { DeviceObserver } from '../../core/devices/device.js';
import { EarlierLimits } from '../../core/commands/earlier-limits.js';
import { curveInputs } from '../../core/fans/curves/curve.js';
import { FanSafety } from '../../core/fans/safety.js';
import { DeviceManager } from '../../core/workers/device-manager.js';
import { Registry } from '../../core/devices/registry.js';
import { Ticker } from '../../core/workers/ticker.js';
import { hideUnusedInputs } from '../../core/observers/hide-unused-inputs.js';
import type { Services } from '../../core/workers/services.js';
import { drivers } from '../../drivers/index.js';
import type { Disk } from '../../state/disk.js';
import type { Hardware } from '../../transport/hardware.js';
import type { Log } from '../../util/log.js';

/** Everything outside the program that a command works on. */
export interface AppContext {
  config: Config;
  hardware: Hardware;
  disk: Disk;
  log: Log;
  demo: boolean;
}

/** The device side of the program, which every command that opens devices needs. */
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

/** Reads every device once, changing nothing. `look` sees them before they are closed. */
export async function inspect<T>(
  app: AppContext,
  look: (registry: Registry, manager: DeviceManager) => T | Promise<T>,
  observers: readonly DeviceObserver[] = [],
): Promise<T> {
  const { manager, registry } = assembleDevices(app, 'inspect', new Registry(), observers);
  try {
    await manager.start();
    await manager.settled();
    return await look(registry, manager);
  } finally {
    await manager.stop();
  }
}

import type { ServerMemory } from '../../model/server-memory.js';
import type { DeviceObserver } from '../devices/device.js';
import type { EarlierLimits } from '../commands/earlier-limits.js';
import type { FanSystem } from '../fans/fan-system.js';
import type { Registry } from '../devices/registry.js';
import type { Ticker } from './ticker.js';
import type { Log } from '../../util/log.js';

/** What all workers share. */
export interface Services {
  registry: Registry;
  ticker: Ticker;
  observers: readonly DeviceObserver[];
  fans: FanSystem;
  earlierLimits: EarlierLimits;
  servers: ServerMemory;
  /** `run` polls until it is stopped. `inspect` reads each device once, and `restore` also gives its fans back. */
  mode: 'run' | 'inspect' | 'restore';
  log: Log;
}

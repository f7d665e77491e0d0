import type { Config } from '../config/schema.js';
import type { Disk } from '../state/disk.js';
import type { Hardware } from '../transport/hardware.js';
import type { Log } from '../util/log.js';

/** Everything outside the program that a command works on. */
export interface AppContext {
  config: Config;
  hardware: Hardware;
  disk: Disk;
  log: Log;
  demo: boolean;
}

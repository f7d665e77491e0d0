import type { SysfsBackend } from '../transport/sysfs/backend.js';

export class SimulatedSysfs implements SysfsBackend {
  readonly stuck = false;
  close(): void {}
}

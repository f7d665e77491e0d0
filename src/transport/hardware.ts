import type { HidBackend } from './hid/backend.js';
import { systemHid } from './hid/system.js';
import type { I2cBackend } from './i2c/backend.js';
import { systemI2c } from './i2c/system.js';
import type { SysfsBackend } from './sysfs/backend.js';
import { systemSysfs } from './sysfs/system.js';

/** The far ends of every wire: this machine's, or simulators. */
export interface Hardware {
  readonly hid: HidBackend;
  readonly i2c: I2cBackend;
  readonly sysfs: SysfsBackend;
  readonly simulated: boolean;
}

export function systemHardware(sysfsRoot: string): Hardware {
  return { hid: systemHid(sysfsRoot), i2c: systemI2c(), sysfs: systemSysfs(sysfsRoot), simulated: false };
}

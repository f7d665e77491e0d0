import type { HidBackend } from './hid/backend.js';
import { systemHid } from './hid/system.js';
import type { I2cBackend } from './i2c/backend.js';
import { systemI2c } from './i2c/system.js';
import type { IpmiBackend } from './ipmi/backend.js';
import type { NutBackend } from './nut/backend.js';
import type { NvidiaBackend } from './nvidia/backend.js';
import type { RedfishBackend } from './redfish/backend.js';
import type { SysfsBackend } from './sysfs/backend.js';
import { systemSysfs } from './sysfs/system.js';
import type { VcioBackend } from './vcio/backend.js';

/** One backend for each transport: this machine's real ones, or simulators. */
export interface Hardware {
  readonly hid: HidBackend;
  readonly i2c: I2cBackend;
  readonly sysfs: SysfsBackend;
  readonly vcio: VcioBackend;
  readonly nut: NutBackend;
  readonly ipmi: IpmiBackend;
  readonly nvidia: NvidiaBackend;
  readonly redfish: RedfishBackend;
  readonly simulated: boolean;
}

function lazyVcio(): VcioBackend {
  let loaded: VcioBackend | undefined;
  const load = async (): Promise<VcioBackend> => (loaded ??= (await import('./vcio/system.js')).systemVcio);
  return {
    get stuck() {
      return loaded?.stuck ?? false;
    },
    whyUnavailable: async () => (await load()).whyUnavailable(),
    call: async (command) => (await load()).call(command),
  };
}

export function systemHardware(sysfsRoot: string): Hardware {
  const nvidia = async (): Promise<NvidiaBackend> => (await import('./nvidia/system.js')).systemNvidia;
  return {
    hid: systemHid(sysfsRoot),
    i2c: systemI2c(),
    sysfs: systemSysfs(sysfsRoot),
    vcio: lazyVcio(),
    nut: { connect: async (address, handlers) => (await import('./nut/system.js')).connectToUpsd(address, handlers) },
    ipmi: { open: async () => (await import('./ipmi/system.js')).openIpmiDevice() },
    nvidia: {
      whyUnavailable: async () => (await nvidia()).whyUnavailable(),
      open: async () => (await nvidia()).open(),
    },
    redfish: { send: async (...request) => (await import('./redfish/system.js')).sendHttps(...request) },
    simulated: false,
  };
}

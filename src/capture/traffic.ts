import type { Hardware } from '../transport/hardware.js';
import { hidTap } from './hid.js';
import { i2cTap } from './i2c.js';
import { ipmiTap } from './ipmi.js';
import { nutTap } from './nut.js';
import { nvidiaTap } from './nvidia.js';
import { redfishTap } from './redfish.js';
import type { Serials } from './serials.js';
import { sysfsTap } from './sysfs.js';
import type { Tap } from './tap.js';
import { vcioTap } from './vcio.js';

type Transport = Exclude<keyof Hardware, 'simulated'>;

/** Sysfs comes first, because its `finish` finds serial numbers that the other taps then mask in their bytes. */
const taps: { [Name in Transport]: Tap<Hardware[Name], unknown> } = {
  sysfs: sysfsTap,
  hid: hidTap,
  i2c: i2cTap,
  vcio: vcioTap,
  nut: nutTap,
  ipmi: ipmiTap,
  nvidia: nvidiaTap,
  redfish: redfishTap,
};
const allTaps = Object.entries(taps) as [Transport, Tap<unknown, unknown>][];

/** The recording of each transport. */
export type Traffic = Partial<Record<Transport, unknown>>;

/** Wraps every transport in a recorder. Call `finish` once the devices' serial numbers are all in `serials`. */
export function recordTraffic(real: Hardware, serials: Serials): { hardware: Hardware; finish: () => Traffic } {
  const recorders = allTaps.map(([name, tap]) => [name, tap.record(real[name], serials)] as const);
  return {
    hardware: { ...real, ...Object.fromEntries(recorders.map(([name, { backend }]) => [name, backend])) },
    finish: () => Object.fromEntries(recorders.map(([name, recorder]) => [name, recorder.finish()])),
  };
}

/** Hardware that replies as the recorded hardware did. A transport with no recording is taken from `empty`. */
export function replayTraffic(traffic: Traffic, empty: Hardware): Hardware {
  const recorded = allTaps.filter(([name]) => traffic[name]);
  return { ...empty, ...Object.fromEntries(recorded.map(([name, tap]) => [name, tap.replay(traffic[name])])) };
}

import { roundTo } from '../../model/channel.js';
import type { Device } from '../devices/device.js';
import type { LiveChannel } from '../devices/live-channels.js';
import { channelTitle } from './wording.js';

export interface Temperature {
  device: Device;
  live: LiveChannel;
  celsius: number;
}

const isHidden = ({ channel }: LiveChannel): boolean => channel.visibility === 'hidden';

/** Of equal readings, one that is shown by default comes first, so that a package is named before its core. */
const isHigher = (celsius: number, live: LiveChannel, best: Temperature | undefined): boolean =>
  !best || celsius > best.celsius || (celsius === best.celsius && isHidden(best.live) && !isHidden(live));

/** The CPU's own temperature, and the hottest real one in the machine. */
export function machineTemperatures(devices: Iterable<Device>): { cpu?: Temperature; hottest?: Temperature } {
  let cpu: Temperature | undefined, core: Temperature | undefined, hottest: Temperature | undefined;
  for (const device of devices) {
    if (!device.online || device.description?.external) continue;
    for (const live of device.measured) {
      const { channel, value: celsius } = live;
      if (channel.kind !== 'temperature' || typeof celsius !== 'number' || channel.ignored) continue;
      if (isHigher(celsius, live, hottest)) hottest = { device, live, celsius };
      if (!channel.cpu && channel.measures !== 'cpu') continue;
      if (isHigher(celsius, live, core)) core = { device, live, celsius };
      if (!isHidden(live) && isHigher(celsius, live, cpu)) cpu = { device, live, celsius };
    }
  }
  // Single cores and chiplets are hidden. They count only where the CPU gives no figure for itself.
  return { cpu: cpu ?? core, hottest };
}

export const namedTemperature = ({ device, live, celsius }: Temperature): { name: string; value: number } => ({
  name: channelTitle(device, live),
  value: roundTo(celsius),
});

import { roundTo } from '../../model/channel.js';
import type { Device } from '../devices/device.js';
import type { LiveChannel } from '../devices/live-channels.js';
import { channelTitle } from './wording.js';

export interface Temperature {
  device: Device;
  live: LiveChannel;
  celsius: number;
}

const isHidden = ({ live }: Temperature): boolean => live.channel.visibility === 'hidden';

/** Of equal readings, one that is shown by default comes first, so that a package is named before its core. */
function highest(all: readonly Temperature[]): Temperature | undefined {
  const isBefore = (one: Temperature, other: Temperature): boolean =>
    one.celsius > other.celsius || (one.celsius === other.celsius && isHidden(other) && !isHidden(one));
  return all.reduce<Temperature | undefined>((best, each) => (!best || isBefore(each, best) ? each : best), undefined);
}

/** The CPU's own temperature, and the hottest real one in the machine. */
export function machineTemperatures(devices: Iterable<Device>): { cpu?: Temperature; hottest?: Temperature } {
  const all: Temperature[] = [];
  for (const device of devices) {
    for (const live of device.online && !device.description?.external ? device.measured : []) {
      const { channel, value } = live;
      if (channel.kind === 'temperature' && typeof value === 'number' && !channel.ignored)
        all.push({ device, live, celsius: roundTo(value) });
    }
  }
  const ofCpu = all.filter(({ live: { channel } }) => channel.cpu || channel.measures === 'cpu');
  // The hidden ones are single cores and chiplets. They count only where the CPU gives no figure for itself.
  return { cpu: highest(ofCpu.filter((each) => !isHidden(each))) ?? highest(ofCpu), hottest: highest(all) };
}

export const namedTemperature = ({ device, live, celsius }: Temperature): { name: string; value: number } => ({
  name: channelTitle(device, live),
  value: celsius,
});

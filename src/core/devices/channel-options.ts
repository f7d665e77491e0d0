import type { ChannelOptions, DeviceOptions } from '../../config/devices.js';
import { keyOf, type Channel } from '../../model/channel.js';
import type { Setting } from '../../model/setting.js';
import { matchesWildcard } from '../../util/text.js';

type Named = Pick<Channel, 'kind' | 'name' | 'of' | 'totalOf'>;

/** An alarm or setting goes with its reading. */
export function matchesChannel(pattern: string, channel: Named): boolean {
  return matchesWildcard(pattern, keyOf(channel)) || (channel.of !== undefined && matchesWildcard(pattern, channel.of));
}

/** Whether a power channel gets a kWh total. */
export function getsTotal({ energy }: DeviceOptions, { name, total = false }: Channel): boolean {
  return energy ? energy.some((chosen) => chosen.replace('power/', '') === name) : total;
}

/** A device's own count of a power's energy knows nothing of `scale` and `offset`. The bridge then counts. */
function takesOwnCount(options: DeviceOptions, power: Channel): boolean {
  const { scale = 1, offset = 0 } = optionsOfChannel(options, keyOf(power));
  return getsTotal(options, power) && scale === 1 && offset === 0;
}

export function isWanted(options: DeviceOptions, channel: Named): boolean {
  const { include, exclude } = options;
  if (channel.totalOf && !takesOwnCount(options, channel.totalOf)) return false;
  const matches = (pattern: string): boolean => matchesChannel(pattern, channel);
  return !exclude.some(matches) && (include.length === 0 || include.some(matches));
}

export function isAllowed({ allow }: DeviceOptions, { name, guarded }: Pick<Setting, 'name' | 'guarded'>): boolean {
  return allow.some((pattern) => pattern === name || (!guarded && matchesWildcard(pattern, name)));
}

export function optionsOfChannel({ channels }: DeviceOptions, key: string): ChannelOptions {
  let merged: ChannelOptions = {};
  for (const [pattern, options] of channels) if (matchesWildcard(pattern, key)) merged = { ...merged, ...options };
  return merged;
}

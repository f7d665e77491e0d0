import type { ChannelOptions, DeviceOptions } from '../config/devices.js';
import { keyOf, type Channel } from '../model/channel.js';
import type { Setting } from '../model/setting.js';
import { matchesWildcard } from '../util/text.js';

/** Whether `include` and `exclude` leave a channel in. An alarm or setting goes with its reading. */
export function isWanted({ include, exclude }: DeviceOptions, channel: Pick<Channel, 'kind' | 'name' | 'of'>): boolean {
  const matches = (pattern: string): boolean =>
    matchesWildcard(pattern, keyOf(channel)) || (channel.of !== undefined && matchesWildcard(pattern, channel.of));
  return !exclude.some(matches) && (include.length === 0 || include.some(matches));
}

export function isAllowed({ allow }: DeviceOptions, { name, guarded }: Setting): boolean {
  return allow.some((pattern) => pattern === name || (!guarded && matchesWildcard(pattern, name)));
}

export function optionsOfChannel({ channels }: DeviceOptions, key: string): ChannelOptions {
  let merged: ChannelOptions = {};
  for (const [pattern, options] of channels) if (matchesWildcard(pattern, key)) merged = { ...merged, ...options };
  return merged;
}

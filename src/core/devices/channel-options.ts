import type { ChannelOptions, DeviceOptions } from '../../config/devices.js';
import { keyOf, type Channel } from '../../model/channel.js';
import type { Setting } from '../../model/setting.js';
import { matchesWildcard } from '../../util/text.js';

type Named = Pick<Channel, 'kind' | 'name' | 'of' | 'totalOf'>;

/** A pattern that matches a reading also matches that reading's alarms and settings. */
export function matchesChannel(pattern: string, channel: Named): boolean {
  return matchesWildcard(pattern, keyOf(channel)) || (channel.of !== undefined && matchesWildcard(pattern, channel.of));
}

/** Whether a power channel gets a kWh total. */
export function getsEnergyTotal({ energy }: DeviceOptions, { name, total = false }: Channel): boolean {
  return energy ? energy.some((chosen) => chosen.replace('power/', '') === name) : total;
}

/** A device's energy counter ignores `scale` and `offset`, so the bridge integrates a rescaled power by itself. */
function usesDeviceCounter(options: DeviceOptions, power: Channel): boolean {
  const { scale = 1, offset = 0 } = optionsOfChannel(options, keyOf(power));
  return getsEnergyTotal(options, power) && scale === 1 && offset === 0;
}

/** Whether the config's `include`, `exclude` and `energy` leave a channel in. */
export function isWanted(options: DeviceOptions, channel: Named): boolean {
  const { include, exclude } = options;
  if (channel.totalOf && !usesDeviceCounter(options, channel.totalOf)) return false;
  const matches = (pattern: string): boolean => matchesChannel(pattern, channel);
  return !exclude.some(matches) && (include.length === 0 || include.some(matches));
}

/** Whether `allow` lets commands write a setting. No wildcard matches a guarded one. */
export function isAllowed({ allow }: DeviceOptions, { name, guarded }: Pick<Setting, 'name' | 'guarded'>): boolean {
  return allow.some((pattern) => pattern === name || (!guarded && matchesWildcard(pattern, name)));
}

export function applyScaling(
  value: number,
  { scale = 1, offset = 0 }: Pick<ChannelOptions, 'scale' | 'offset'>,
): number {
  return value * scale + offset;
}

/**
 * A channel's label under the config's names. If its reading is one of `readings` and has a name, that takes the place
 * of the reading's label at the start of its own. Any other alarm of a named reading gets the name in brackets.
 */
export function shownLabel(options: DeviceOptions, channel: Channel, readings: readonly Channel[] = []): string {
  const { kind, label, of } = channel;
  const { name } = optionsOfChannel(options, keyOf(channel));
  const readingName = of && optionsOfChannel(options, of).name;
  if (name || !readingName) return name ?? label;
  const reading = readings.find((each) => keyOf(each) === of);
  if (reading && label.startsWith(`${reading.label} `)) return readingName + label.slice(reading.label.length);
  return kind === 'alarm' ? `${label} (${readingName})` : label;
}

/** The entries under `channels` that match a key, merged so that later ones win. */
export function optionsOfChannel({ channels }: DeviceOptions, key: string): ChannelOptions {
  let merged: ChannelOptions = {};
  for (const [pattern, options] of channels) if (matchesWildcard(pattern, key)) merged = { ...merged, ...options };
  return merged;
}

import { formatNumber, traitsOf } from '../../model/channel.js';
import { optionsOfChannel } from '../devices/channel-options.js';
import type { Device } from '../devices/device.js';
import { unitOf, type LiveChannel } from '../devices/live-channels.js';

const maxListed = 3;

/** A channel's name for someone who does not see its device beside it: `CPU core 4 temperature`. */
export function channelTitle(device: Device, { key, channel: { label } }: LiveChannel): string {
  if (`${label} `.toLowerCase().startsWith(`${device.name} `.toLowerCase())) return label;
  const isOrdinaryWord = /^[A-Z][a-z]+\b/.test(label) && !optionsOfChannel(device.identity.options, key).name;
  return `${device.name} ${isOrdinaryWord ? label.charAt(0).toLowerCase() + label.slice(1) : label}`;
}

/** A number with the unit of a channel: `91.5 °C`. */
export function withUnitOf(live: LiveChannel, value: number, decimals?: number): string {
  decimals ??= live.channel.decimals ?? traitsOf(live.channel.kind).precision;
  return `${formatNumber(value, decimals)} ${unitOf(live) ?? ''}`.trim();
}

/** The first few of a list, and how many more there are. */
export function shortList(items: readonly string[], separator = ', '): string {
  const more = items.length - maxListed;
  return items.slice(0, maxListed).join(separator) + (more > 0 ? `${separator}and ${more} more` : '');
}

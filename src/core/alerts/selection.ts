import type { AlertRule } from '../../config/alerts.js';
import { traitsOf } from '../../model/channel.js';
import { whereChannelsAreListed } from '../../util/advice.js';
import { matchesWildcard } from '../../util/text.js';
import type { Device } from '../devices/device.js';
import type { LiveChannel } from '../devices/live-channels.js';

/** Splits a rule's `match` into the pattern for devices and the pattern for channels. */
export function splitMatch({ match }: AlertRule): { devices: string; channels: string } {
  const slash = match.indexOf('/');
  return { devices: match.slice(0, slash), channels: match.slice(slash + 1) };
}

export const hasBounds = ({ above, below }: AlertRule): boolean => above !== undefined || below !== undefined;

export function matchesKey(rule: AlertRule, key: string): boolean {
  const [kinds = '', names = ''] = splitMatch(rule).channels.split('/');
  const [kind = '', name = ''] = key.split('/');
  return matchesWildcard(kinds, kind) && matchesWildcard(names, name);
}

/** Whether the rule names the channel without a wildcard. Only then does it watch an ignored one, such as an open input. */
const isNamedExactly = (rule: AlertRule, { key }: LiveChannel): boolean => splitMatch(rule).channels === key;

function appliesToKind(rule: AlertRule, live: LiveChannel): boolean {
  const { kind } = live.channel;
  if (hasBounds(rule)) return traitsOf(kind).unit !== undefined || live.exposed?.setting.control.type === 'number';
  if (rule.is !== undefined) return kind === 'alarm' || kind === 'flag';
  return kind !== 'alert';
}

/** The channels of a device that fit a rule, including the ignored ones. */
export function matchedChannels(rule: AlertRule, device: Device): LiveChannel[] {
  if (!matchesWildcard(splitMatch(rule).devices, device.id)) return [];
  return device.liveChannels.filter((live) => appliesToKind(rule, live) && matchesKey(rule, live.key));
}

/** The channels of a device that a rule watches. */
export const watchedChannels = (rule: AlertRule, device: Device): LiveChannel[] =>
  matchedChannels(rule, device).filter((live) => !live.channel.ignored || isNamedExactly(rule, live));

/** Whether a channel's `None` is a fault. It is normal for an unconnected input and for an unused setting. */
export function shouldHaveValue(rule: AlertRule, live: LiveChannel): boolean {
  return isNamedExactly(rule, live) || !(live.channel.unconnected || live.channel.kind === 'setting');
}

/** A message for each rule that watches nothing. */
export function unmatchedRuleWarnings(
  rules: Iterable<readonly [string, AlertRule]>,
  devices: readonly Device[],
): string[] {
  return [...rules]
    .filter(([, rule]) => !devices.some((device) => watchedChannels(rule, device).length > 0))
    .map(([name, rule]) => {
      const channelType = hasBounds(rule) ? 'numeric channel' : rule.is === undefined ? 'channel' : 'alarm or flag';
      return `alert ${name}: ${rule.match} matches no ${channelType}; ${whereChannelsAreListed()}`;
    });
}

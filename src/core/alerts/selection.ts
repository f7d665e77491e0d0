import type { AlertRule } from '../../config/alerts.js';
import { traitsOf } from '../../model/channel.js';
import { matchesWildcard } from '../../util/text.js';
import type { Device } from '../devices/device.js';
import type { LiveChannel } from '../devices/live-channels.js';

/** A rule's `match`, as the pattern for devices and that for their channels. */
export function partsOf({ match }: AlertRule): { devices: string; channels: string } {
  const slash = match.indexOf('/');
  return { devices: match.slice(0, slash), channels: match.slice(slash + 1) };
}

export const isBounded = ({ above, below }: AlertRule): boolean => above !== undefined || below !== undefined;

export function matchesKey(rule: AlertRule, key: string): boolean {
  const [kinds = '', names = ''] = partsOf(rule).channels.split('/');
  const [kind = '', name = ''] = key.split('/');
  return matchesWildcard(kinds, kind) && matchesWildcard(names, name);
}

/** A wildcard does not reach a channel that means nothing, but its full name does. */
const isNamed = (rule: AlertRule, { key }: LiveChannel): boolean => partsOf(rule).channels === key;

function suits(rule: AlertRule, live: LiveChannel): boolean {
  const { kind, ignored } = live.channel;
  if (isBounded(rule)) return traitsOf(kind).unit !== undefined || live.exposed?.setting.control.type === 'number';
  if (rule.is !== undefined) return (kind === 'alarm' || kind === 'flag') && (!ignored || isNamed(rule, live));
  return kind !== 'alert';
}

/** The channels of a device that a rule watches. */
export function watchedBy(rule: AlertRule, device: Device): LiveChannel[] {
  if (!matchesWildcard(partsOf(rule).devices, device.id)) return [];
  return device.liveChannels.filter((live) => suits(rule, live) && matchesKey(rule, live.key));
}

/** Whether a channel's `None` is a fault. An empty input has no value, nor has a setting that is not in use. */
export function owesValue(rule: AlertRule, live: LiveChannel): boolean {
  return isNamed(rule, live) || !(live.channel.unconnected || live.channel.kind === 'setting');
}

/** A message for each rule that watches nothing. */
export function unmatchedRuleWarnings(
  rules: Iterable<readonly [string, AlertRule]>,
  devices: readonly Device[],
): string[] {
  return [...rules]
    .filter(([, rule]) => !devices.some((device) => watchedBy(rule, device).length > 0))
    .map(([name, rule]) => {
      const sort = isBounded(rule) ? 'numeric channel' : rule.is === undefined ? 'channel' : 'alarm or flag';
      return `alert ${name}: ${rule.match} matches no ${sort}; "hwmon2mqtt read --config FILE" lists them`;
    });
}

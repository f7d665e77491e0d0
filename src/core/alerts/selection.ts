import type { AlertRule } from '../../config/alerts.js';
import { traitsOf } from '../../model/channel.js';
import { matchesWildcard } from '../../util/text.js';
import type { Device } from '../device.js';
import type { Point } from '../layout.js';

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
const isNamed = (rule: AlertRule, { key }: Point): boolean => partsOf(rule).channels === key;

function suits(rule: AlertRule, point: Point): boolean {
  const { kind, ignored } = point.channel;
  if (isBounded(rule)) return traitsOf(kind).unit !== undefined || point.offer?.setting.control.type === 'number';
  if (rule.is !== undefined) return (kind === 'alarm' || kind === 'flag') && (!ignored || isNamed(rule, point));
  return kind !== 'alert';
}

/** The channels of a device that a rule watches. */
export function watchedBy(rule: AlertRule, device: Device): Point[] {
  if (!matchesWildcard(partsOf(rule).devices, device.id)) return [];
  return device.points.filter((point) => suits(rule, point) && matchesKey(rule, point.key));
}

/** Whether a channel's `None` is a fault. An empty input has no value, nor has a setting that is not in use. */
export function owesValue(rule: AlertRule, point: Point): boolean {
  return isNamed(rule, point) || !(point.channel.unconnected || point.channel.kind === 'setting');
}

/** A message for each rule that watches nothing. */
export function idleRules(rules: Iterable<readonly [string, AlertRule]>, devices: readonly Device[]): string[] {
  return [...rules]
    .filter(([, rule]) => !devices.some((device) => watchedBy(rule, device).length > 0))
    .map(([name, rule]) => {
      const sort = isBounded(rule) ? 'numeric channel' : rule.is === undefined ? 'channel' : 'alarm or flag';
      return `alert ${name}: ${rule.match} matches no ${sort}; "hwmon2mqtt read --config FILE" lists them`;
    });
}

import type { AlertRule } from '../../config/alerts.js';
import type { Config } from '../../config/schema.js';
import { formatNumber, roundTo } from '../../model/channel.js';
import { breachOf } from '../alerts/condition.js';
import type { RaisedAlert } from '../alerts/store.js';
import type { Device } from '../devices/device.js';
import type { LiveChannel } from '../devices/live-channels.js';
import type { Problem } from './problem.js';
import { channelTitle, shortList, withUnitOf } from './wording.js';

/** A raised alert with its channel, if the device has that now. */
interface Cause extends RaisedAlert {
  live: LiveChannel | undefined;
  /** How far its reading is past the bound. */
  excess: number;
}

function causeOf(alert: RaisedAlert, rule: AlertRule, device: Device | undefined): Cause {
  const live = device?.liveChannels.find(({ key }) => key === alert.channel);
  const { above = 0, below = 0 } = rule;
  let excess = -Number.MAX_VALUE;
  if (typeof live?.value === 'number' && alert.reason === 'above') excess = live.value - above;
  if (typeof live?.value === 'number' && alert.reason === 'below') excess = below - live.value;
  return { ...alert, live, excess };
}

/** What follows the channel's name in the sentence: `is 91 °C, above 85 °C`. */
function predicateOf({ reason, live }: Cause, rule: AlertRule): string {
  if (reason === 'missing') return `has had no value for at least ${formatNumber((rule.missing ?? 0) / 1000)} s`;
  if (reason === 'is') return `${live?.value === rule.is ? 'is' : 'was'} ${rule.is ? 'on' : 'off'}`;
  const bound = rule[reason] ?? 0;
  const past = `${reason} ${live ? withUnitOf(live, bound, 6) : formatNumber(bound, 6)}`;
  if (typeof live?.value !== 'number') return `was ${past}, and cannot be read now`;
  if (!breachOf(rule, roundTo(live.value, 6))) return `is ${withUnitOf(live, live.value)}, after being ${past}`;
  // Rounding must not make a reading look equal to the bound that it has passed.
  const needsDecimals = withUnitOf(live, live.value) === withUnitOf(live, bound);
  return `is ${withUnitOf(live, live.value, needsDecimals ? 3 : undefined)}, ${past}`;
}

function sentenceOf(worst: Cause, others: readonly Cause[], rule: AlertRule, device: Device | undefined): string {
  const name =
    device && worst.live ? channelTitle(device, worst.live) : `${device?.name ?? worst.device} ${worst.channel}`;
  const also = shortList(others.map(({ live, channel }) => live?.channel.label ?? channel));
  return `${name} ${predicateOf(worst, rule)}${also && ` (also ${also})`}`;
}

/** One problem for each rule and device. It tells of the worst channel, and names the others. */
export function alertProblems(
  raised: readonly RaisedAlert[],
  rules: Config['alerts'],
  devices: ReadonlyMap<string, Device>,
): Problem[] {
  const byId = new Map<string, Map<string, Cause>>();
  for (const alert of raised) {
    const [rule, device] = [rules.get(alert.rule), devices.get(alert.device)];
    // A device that was taken out of the machine could never clear its alert.
    if (!rule || (!device && alert.reason !== 'missing')) continue;
    const id = `alert/${alert.rule}/${alert.device}`;
    byId.set(id, (byId.get(id) ?? new Map<string, Cause>()).set(alert.channel, causeOf(alert, rule, device)));
  }
  const isHidden = ({ live }: Cause): number => Number(live?.channel.visibility === 'hidden');
  return [...byId].flatMap(([id, causes]) => {
    const [worst, ...others] = [...causes.values()].sort((a, b) => b.excess - a.excess || isHidden(a) - isHidden(b));
    const rule = worst && rules.get(worst.rule);
    return rule ? { id, text: sentenceOf(worst, others, rule, devices.get(worst.device)) } : [];
  });
}

import { resourceLimits } from '../model/resource-limits.js';
import { checked, childrenOf, required, section, table, withDefault, type Values } from '../schema/field.js';
import { duration, oneOf, quantity, scalar } from '../schema/scalars.js';
import { matchesWildcard, parseBoolean } from '../util/text.js';
import { anyChannel } from './patterns.js';
import { inUnits, unitsOfPattern } from './units.js';
import { id } from './values.js';

const ruleFields = {
  match: required(anyChannel('The channels to watch.')),
  above: quantity('Raise above this value.'),
  below: quantity('Raise below this value.'),
  is: scalar('Raise while an alarm or flag is so.', 'ON or OFF', { enum: ['ON', 'OFF', true, false] }, parseBoolean),
  missing: duration('Raise when a channel has had no value for this long.', 100),
  hysteresis: withDefault('0', quantity('How far a reading must come back before the alert clears.', 0)),
  for: withDefault('0s', duration('How long a reading must stay out to raise, and stay back to clear.')),
  severity: withDefault('warning', oneOf('Is passed on in events.', ['warning', 'critical'])),
};
export type AlertRule = Values<typeof ruleFields>;

function ruleProblem({ match, above, below, is, missing, hysteresis }: AlertRule): string | undefined {
  const bounded = above !== undefined || below !== undefined;
  if (is !== undefined) {
    const kind = match.split('/')[1] ?? '';
    if (bounded) return 'is goes with neither above nor below; make two rules';
    const fits = matchesWildcard(kind, 'alarm') || matchesWildcard(kind, 'flag');
    return fits ? undefined : 'is takes alarms and flags; match one of those, or use above or below';
  }
  if (!bounded && missing === undefined) return 'needs above, below, is or missing';
  if (above === undefined || below === undefined || below + hysteresis < above - hysteresis) return undefined;
  return 'could never clear: below plus hysteresis must be less than above minus hysteresis';
}

const rule = inUnits(checked(section('', ruleFields), ruleProblem), (node) => {
  const match = childrenOf(node).get('match');
  return unitsOfPattern(match?.type === 'text' ? match.text : '*');
});

export const alerts = checked(table("The key is the rule's name.", id(''), rule), ({ size }) =>
  size > resourceLimits.alertRules ? `has ${size} rules; the limit is ${resourceLimits.alertRules}` : undefined,
);

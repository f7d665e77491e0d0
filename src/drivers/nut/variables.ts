import { parseDecimal } from '../../util/text.js';

/** A UPS's variables by name, as `LIST VAR` returned them. */
export type Variables = ReadonlyMap<string, string>;

export type UpsSide = 'input' | 'output';

export function numberIn(variables: Variables, name: string): number | undefined {
  return parseDecimal(variables.get(name)?.trim() ?? '');
}

/** Some drivers omit the count, and some list three phases of zeros for a UPS that has one. */
export function phaseCount(variables: Variables, side: UpsSide): number {
  const hasSecond = ['L2-N', 'L2', 'L2-L3'].some((phase) => numberIn(variables, `${side}.${phase}.voltage`));
  const stated = numberIn(variables, `${side}.phases`) ?? (hasSecond ? 3 : 1);
  return stated === 2 || stated === 3 ? stated : 1;
}

export const isPdu = (variables: Variables): boolean => variables.get('device.type') === 'pdu';

/** Names that only some drivers use, and the usual name of each. */
const synonyms: readonly (readonly [RegExp, string])[] = [
  [/^output\.(realpower|power)$/, 'ups.$1'],
  [/^ups\.(L\d\.(realpower|power))$/, 'output.$1'],
  [/^ups\.(L\d)\.load$/, 'output.$1.power.percent'],
  [/^((in|out)put\.L\d)\.voltage$/, '$1-N.voltage'],
];

const totals = [
  { total: 'input.realpower', side: 'input', part: 'realpower' },
  { total: 'ups.realpower', side: 'output', part: 'realpower' },
  { total: 'ups.power', side: 'output', part: 'power' },
  { total: 'ups.load', side: 'output', part: 'power.percent', isMean: true },
] as const;

/** Gives each quantity one name, adds up the phases, and drops the phases of a side that has only one. */
export function normalizeVariables(reported: Variables): Variables {
  const variables = new Map(reported);
  // A driver may give 0 under one name and the measurement under another.
  function offer(name: string, value: string | undefined): void {
    if (value !== undefined && !numberIn(variables, name)) variables.set(name, value);
  }
  for (const [name, value] of reported) {
    const synonym = synonyms.find(([pattern]) => pattern.test(name));
    if (synonym) offer(name.replace(...synonym), value);
  }
  // On a UPS, this variable covers only the outlets that cannot be switched.
  if (isPdu(reported)) offer('ups.realpower', reported.get('outlet.realpower'));

  for (const side of ['input', 'output'] as const) {
    if (phaseCount(reported, side) > 1) continue;
    for (const name of variables.keys()) if (name.startsWith(`${side}.L`)) variables.delete(name);
  }
  for (const rule of totals) {
    const length = phaseCount(reported, rule.side);
    const parts = Array.from({ length }, (_, at) => numberIn(variables, `${rule.side}.L${at + 1}.${rule.part}`) ?? NaN);
    const sum = parts.reduce((a, b) => a + b);
    if (parts.every((part) => part >= 0)) offer(rule.total, String('isMean' in rule ? sum / length : sum));
  }
  return variables;
}

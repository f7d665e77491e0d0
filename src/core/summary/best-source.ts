import type { Scope } from '../../model/channel.js';

/** What the summary's watts count. */
export type PowerCounts = 'wall' | 'supply' | 'board' | 'parts' | 'config';

/** A power channel that the summary could count. */
export interface PowerSource {
  device: string;
  key: string;
  scope: Scope;
  /** Null while it cannot be read. */
  watts: number | null;
}

export interface PowerChoice {
  counts: PowerCounts;
  /** The channels whose sum is the machine's watts. */
  sources: readonly Omit<PowerSource, 'scope'>[];
}

/** Chooses the sources that cover most of the machine without overlapping, whether or not they can be read now. */
export function bestSource(all: readonly PowerSource[]): PowerChoice | undefined {
  const of = (scope: Scope): PowerSource[] => all.filter((source) => source.scope === scope);
  const [inputs, outputs, cpus] = [of('supply_input'), of('supply_output'), of('cpu')];
  const allSuppliesHaveInput = outputs.every(({ device }) => inputs.some((input) => input.device === device));
  const alone = (scope: Scope): PowerSource[][] => of(scope).map((source) => [source]);

  /** Best first. The sums of one row measure the same thing, so that one can stand in for another. */
  const ranking: [PowerCounts, PowerSource[][]][] = [
    ['wall', [...alone('wall'), allSuppliesHaveInput ? inputs : []]],
    ['supply', [inputs.every(({ device }) => outputs.some((output) => output.device === device)) ? outputs : []]],
    ['board', alone('board')],
    ['parts', [cpus.length > 0 ? [...cpus, ...of('card')] : []]],
  ];
  for (const [counts, sums] of ranking) {
    const present = sums.filter(({ length }) => length > 0);
    const sources = present.find((sum) => sum.every(({ watts }) => watts !== null)) ?? present[0];
    if (sources) return { counts, sources };
  }
  return undefined;
}

/** Null if any source cannot be read, since the rest would give too small a figure. */
export function wattsOf({ counts, sources }: PowerChoice): number | null {
  if (sources.some(({ watts }) => watts === null)) return null;
  const total = sources.reduce((sum, { watts }) => sum + (watts ?? 0), 0);
  // One supply may be on standby, but a running machine cannot draw nothing from all of them.
  return total === 0 && (counts === 'wall' || counts === 'supply') ? null : total;
}

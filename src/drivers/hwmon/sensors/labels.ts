import type { Family, LabelRule, LabelOptions } from '../families/family.js';
import { capitalised, fillInGroups, labelInWords } from './spelling.js';
import type { SensorType } from './types.js';

/** Labels that mean the same on any chip. Those of PMBus come first. */
const commonLabels: readonly LabelRule[] = [
  [/^[vip]in(\d*)$/, 'Input $1 *'],
  [/^[vip]out(\d*)$/, 'Output $1 *'],
  [/^[ip]in(\d*)\.(\d+)$/, 'Input $1 phase $2 *', { visibility: 'hidden' }],
  [/^[ip]out(\d+)\.(\d+)$/, 'Output $1 phase $2 *', { visibility: 'hidden' }],
  [/^vcap$/, 'Capacitor *', { visibility: 'diagnostic' }],
  [/^vmon$/, 'Monitored *', { visibility: 'diagnostic' }],
  [/^((?:Chip \d+ )?)Core (\d+)$/, '$1Core $2 *', { visibility: 'hidden' }],
  [/^VDD_IN$/, 'Input *'],
  [/^(vcc|vdd)$/i, 'Supply *'],
  [/^(n[./]?[ca]\.?|none|unused|reserved|not[ _](connected|used))$/i, 'Unused *', { visibility: 'hidden' }],
  // These show how fast a chip's transistors came out, and are no supply voltages.
  [/^(.*)-Vt$/, '$1 threshold *', { visibility: 'hidden' }],
];

export const hasWords = (text: string): boolean => /[a-z]/i.test(text);

/** Appends what is measured, such as "temperature", unless the words already say it. */
export function withNoun({ noun, kind }: SensorType, words: string): string {
  const hasNoun =
    words.toLowerCase().includes(noun.slice(0, 4).toLowerCase()) || (kind === 'fan' && /speed/i.test(words));
  return hasNoun ? words : capitalised(`${words} ${noun}`.trim());
}

/** Applies the first label rule that matches a channel's label or stem. */
export function applyLabelRules(
  text: string,
  type: SensorType,
  chipName: string,
  { labels = [] }: Family,
): (LabelOptions & { label: string }) | undefined {
  for (const [pattern, words, options] of [...labels, ...commonLabels]) {
    const match = options?.chips?.test(chipName) === false ? null : pattern.exec(text);
    if (!match) continue;
    const label = fillInGroups(words.replace('*', (options?.type ?? type).noun), match).replace(/[_\s]+/g, ' ');
    return { ...options, label: capitalised(label.trim()), name: options?.name && fillInGroups(options.name, match) };
  }
  return undefined;
}

/** The label of a channel that no rule matches. */
export function plainLabel(type: SensorType, number: number | undefined, text: string): string {
  if (hasWords(text)) return withNoun(type, labelInWords(text));
  return [capitalised(type.noun), number, type.kind === 'fan' ? 'speed' : undefined]
    .filter((word) => word !== undefined)
    .join(' ');
}

/** Numbers the labels that several channels share. */
export function numberDuplicateLabels(channels: readonly { label: string }[]): void {
  const labels = channels.map(({ label }) => label);
  const seen = new Map<string, number>();
  for (const channel of channels) {
    const { label } = channel;
    if (labels.indexOf(label) === labels.lastIndexOf(label)) continue;
    seen.set(label, (seen.get(label) ?? 0) + 1);
    channel.label = `${label} ${seen.get(label)}`;
  }
}

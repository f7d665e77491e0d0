import { basename } from 'node:path/posix';
import type { Description } from '../../../model/description.js';
import { nameSuffixes, type SuffixSource } from '../../../model/name-suffixes.js';
import { fillInGroups } from '../sensors/spelling.js';
import type { HwmonChip } from './chip.js';
import { isZone, partTitle } from './part-titles.js';

export type Titles = Pick<Description, 'name' | 'shortName'>;

interface ChipWithId {
  chip: HwmonChip;
  id: string;
}

/** A title that says what kind of device a chip is, without its model: `Drive`. */
function genericTitle(chip: HwmonChip): string {
  const { name, family } = chip;
  for (const [pattern, words] of family.titles ?? []) {
    const match = pattern.exec(name);
    if (match)
      return fillInGroups(words, match)
        .replace(/[_\s]+/g, ' ')
        .trim();
  }
  return family.title ?? partTitle(chip);
}

/** Short suffixes that tell chips of the same title apart, best first. */
const suffixSources: readonly SuffixSource<ChipWithId>[] = [
  ({ chip, id }) => (chip.family.suffixFromSerial && !id.includes('_pci-') ? id.slice(-4).toUpperCase() : undefined),
  ({ chip }) =>
    basename(chip.device)
      .match(/^\d+-00([0-9a-f]{2})$/)?.[1]
      ?.replace(/^/, '0x'),
  ({ chip }) => (/^[a-z]+\d{3,}[a-z]*$/.test(chip.name) && !isZone(chip) ? chip.name.toUpperCase() : undefined),
  ({ chip }) => chip.family.manufacturer,
];

function uniqueTitles(all: readonly ChipWithId[], titleOf: (chip: HwmonChip) => string): Map<ChipWithId, string> {
  const suffixes = nameSuffixes(all, ({ chip }) => titleOf(chip), suffixSources);
  const titles = new Map<ChipWithId, string>();
  for (const each of all) {
    const [title, suffix] = [titleOf(each.chip), suffixes.get(each)];
    // The first of several thermal zones keeps the name that it has on kernels where they are one chip.
    const isFirstZone =
      suffix === '1' &&
      all.every(({ chip, id }) => id === each.id || titleOf(chip) !== title || id.startsWith(`${each.id}_`));
    if (!suffix || isFirstZone) titles.set(each, title);
    else
      titles.set(each, /\d$/.test(title) && !suffix.startsWith('0x') ? `${title} (${suffix})` : `${title} ${suffix}`);
  }
  return titles;
}

/** The display names of all chips, no two of them alike. */
export function titlesOf(all: readonly ChipWithId[]): Titles[] {
  const names = uniqueTitles(all, (chip) => chip.model?.replaceAll('_', ' ') ?? genericTitle(chip));
  const shortNames = uniqueTitles(all, genericTitle);
  return all.map((each) => ({
    name: names.get(each) ?? '',
    shortName: each.chip.family.usbProducts ? undefined : shortNames.get(each),
  }));
}

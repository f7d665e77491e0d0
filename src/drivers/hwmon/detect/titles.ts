import { basename } from 'node:path/posix';
import type { Description } from '../../../model/description.js';
import { nameSuffixes, type SuffixSource } from '../../../model/name-suffixes.js';
import { filledIn, titleFromName } from '../sensors/words.js';
import type { Chip } from './chip.js';
import { isZone, zoneTitle } from './zone-titles.js';

export type Titles = Pick<Description, 'name' | 'shortName'>;

interface Named {
  chip: Chip;
  id: string;
}

/** What a chip is, whatever its model. */
function kindOf(chip: Chip): string {
  const { name, family } = chip;
  for (const [pattern, words] of family.titles ?? []) {
    const match = pattern.exec(name);
    if (match)
      return filledIn(words, match)
        .replace(/[_\s]+/g, ' ')
        .trim();
  }
  return family.title ?? (isZone(chip) ? zoneTitle(name) : titleFromName(name));
}

/** Brief ways to tell twins apart, best first. */
const tags: readonly SuffixSource<Named>[] = [
  ({ chip, id }) => (chip.family.twinsBySerial && !id.includes('_pci-') ? id.slice(-4).toUpperCase() : undefined),
  ({ chip }) =>
    basename(chip.device)
      .match(/^\d+-00([0-9a-f]{2})$/)?.[1]
      ?.replace(/^/, '0x'),
  ({ chip }) => (/^[a-z]+\d{3,}[a-z]*$/.test(chip.name) && !isZone(chip) ? chip.name.toUpperCase() : undefined),
  ({ chip }) => chip.family.manufacturer,
];

function tagged(all: readonly Named[], titleOf: (chip: Chip) => string): Map<Named, string> {
  const suffixes = nameSuffixes(all, ({ chip }) => titleOf(chip), tags);
  const titles = new Map<Named, string>();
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

/** Names for people, no two of them alike. */
export function titlesOf(all: readonly Named[]): Titles[] {
  const names = tagged(all, (chip) => chip.model?.replaceAll('_', ' ') ?? kindOf(chip));
  const shortNames = tagged(all, kindOf);
  return all.map((each) => ({
    name: names.get(each) ?? '',
    shortName: each.chip.family.usbProducts ? undefined : shortNames.get(each),
  }));
}

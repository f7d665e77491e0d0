import type { SysfsBackend } from '../../transport/sysfs/backend.js';
import { slug } from '../../util/text.js';
import type { Candidate, Scan } from '../driver.js';
import { ChipScanner, type PresentChip } from './detect/scanner.js';
import { ChipHistory } from './poll/chip-history.js';
import { IdleDisk, whyDisksAreOptIn } from './poll/idle-disk.js';
import { HwmonSession } from './poll/session.js';

export type HwmonOptions = { chip: string };

/** The history of each chip that is present. It is kept beside the backend, which outlasts reloads. */
const histories = new WeakMap<SysfsBackend, Map<string, ChipHistory>>();

/** It changes when the chip's driver is bound again. */
const historyKeyOf = ({ entry, entryInode }: PresentChip): string => `${entry} ${entryInode}`;

function candidateOf(sysfs: SysfsBackend, present: PresentChip, history: ChipHistory): Candidate<HwmonOptions> {
  const { chip, id, address, openError } = present;
  const idPrefix = `${slug(chip.name)}_`;
  return {
    id,
    address,
    serial: chip.serial,
    selector: `chip: ${id}`,
    listedOnly: present.unidentified ? openError : undefined,
    optIn: chip.family.spinsDown ? whyDisksAreOptIn : undefined,
    matches: (listing, listingId) =>
      listing.chip === id ||
      ([chip.name, chip.kernelName].includes(listing.chip) &&
        (listingId === id || !looksLikeDiscoveredId(listingId, id, idPrefix))),
    async open(context, listing) {
      if (openError) throw new Error(openError);
      if (present.ambiguous) {
        context.warn('nothing but their order tells this chip from its twin, so their ids may swap at a reboot');
      }
      const disk = chip.family.spinsDown && !listing ? await IdleDisk.watch(sysfs, chip, context) : undefined;
      const options = { sysfs, chip, titles: present.titles ?? { name: chip.name }, history, context, disk };
      if (!chip.role) return HwmonSession.open(options);
      return (await import('./supplies/session.js')).openSupplySession(options, chip.role);
    },
  };
}

/** Whether a listing's id looks like a similar chip's discovered id, and not like a user's name such as `nvme_boot`. */
function looksLikeDiscoveredId(listingId: string, id: string, prefix: string): boolean {
  const shape = (text: string): string => text.replace(/\d+/g, '0');
  const hasSerialOrLocation = listingId.startsWith(prefix) && /^(?=.*\d.*\d).{8}/.test(listingId.slice(prefix.length));
  return hasSerialOrLocation || shape(listingId) === shape(id);
}

/** Returns the driver's scan function. A chip keeps its candidate object for as long as it is present. */
export function hwmonScanner(sysfs: SysfsBackend): Scan<HwmonOptions> {
  const chips = new ChipScanner(sysfs);
  // After a reload, the files that were given up are tried again.
  for (const history of histories.get(sysfs)?.values() ?? []) history.forgetFailures();
  let candidates = new Map<PresentChip, Candidate<HwmonOptions>>();
  let last: { presentChips?: readonly PresentChip[]; found: Candidate<HwmonOptions>[] } = { found: [] };
  return async () => {
    const presentChips = await chips.scan();
    if (presentChips !== last.presentChips) {
      const [earlier, kept] = [histories.get(sysfs), new Map<string, ChipHistory>()];
      histories.set(sysfs, kept);
      candidates = new Map(
        presentChips.map((each) => {
          const history = earlier?.get(historyKeyOf(each)) ?? new ChipHistory();
          kept.set(historyKeyOf(each), history);
          return [each, candidates.get(each) ?? candidateOf(sysfs, each, history)];
        }),
      );
      last = { presentChips, found: [...candidates.values()] };
    }
    return last.found;
  };
}

import { basename } from 'node:path/posix';
import type { SysfsBackend } from '../../../transport/sysfs/backend.js';
import { messageOf } from '../../../util/errors.js';
import { occDriverFolders, occIsInactive } from '../occ/status.js';
import { suppliesWithoutChips } from '../supplies/detect.js';
import { chipAt, findChip, identify, type HwmonChip } from './chip.js';
import { fingerprint } from './location.js';
import { inStableOrder, RankAssigner } from './renumbering.js';
import { titlesOf, type Titles } from './titles.js';

const classFolder = 'class/hwmon';

/** A chip that is present. It is the same object, with the same id, for as long as it stays. */
export interface PresentChip {
  /** The chip's name in the folder that lists it, such as `hwmon3`. */
  entry: string;
  chip: HwmonChip;
  /** The inode of that entry, which is new each time that a driver binds. */
  entryInode: number;
  address: string;
  /** Empty until the scan's end. */
  id: string;
  titles?: Titles;
  /** Only the order in which the kernel found them tells this chip from another of the same name and location. */
  ambiguous?: boolean;
  /** Why the chip cannot be opened. */
  openError?: string;
  /** The chip's serial number could not be read yet, so its id may still change. */
  unidentified?: boolean;
}

function countBy<T>(items: readonly T[], keyOf: (item: T) => string | undefined): (item: T) => number {
  const counts = new Map<string | undefined, number>();
  for (const item of items) counts.set(keyOf(item), (counts.get(keyOf(item)) ?? 0) + 1);
  return (item) => counts.get(keyOf(item)) ?? 0;
}

const numberOf = (entry: string): number => Number(/\d+$/.exec(entry)?.[0] ?? 0);

/** Tracks a machine's chips. While nothing changes, a scan costs one `stat` for each chip. */
export class ChipScanner {
  #byEntry = new Map<string, PresentChip>();
  #all: readonly PresentChip[] = [];
  readonly #ranks = new RankAssigner();
  readonly #supplies: () => readonly string[];

  constructor(private readonly sysfs: SysfsBackend) {
    this.#supplies = suppliesWithoutChips(sysfs);
  }

  /** Returns the same array until something changes. */
  async scan(): Promise<readonly PresentChip[]> {
    const { sysfs } = this;
    const before = this.#byEntry;
    const current = new Map<string, PresentChip>();
    const identifying: Promise<unknown>[] = [];
    const checkEntry = (path: string, name: string): void => {
      const known = before.get(name);
      const entryInode = sysfs.stat(path)?.inode;
      if (known && known.entryInode === entryInode && !known.unidentified) current.set(name, known);
      else if (entryInode !== undefined) {
        identifying.push(
          this.#identifyNewChip(path, entryInode).then((present) => present && current.set(name, present)),
        );
      }
    };
    for (const name of sysfs.list(classFolder)) checkEntry(`${classFolder}/${name}`, name);
    for (const path of this.#supplies()) checkEntry(path, basename(path));
    await Promise.all(identifying);
    this.#addInactiveOccs(current);

    this.#byEntry = current;
    if (current.size === before.size && this.#all.every((present) => current.get(present.entry) === present))
      return this.#all;
    this.#all = [...current.values()].sort((a, b) => numberOf(a.entry) - numberOf(b.entry));
    this.#renumber(this.#all);
    this.#assignIds(this.#all);
    const titles = titlesOf(this.#all);
    this.#all.forEach((present, index) => (present.titles = titles[index]));
    return this.#all;
  }

  async #identifyNewChip(path: string, entryInode: number): Promise<PresentChip | undefined> {
    const name = basename(path);
    const chip = findChip(this.sysfs, path);
    if (!chip) return undefined;
    const present = { entry: name, chip, entryInode, address: `${name} (inode ${entryInode})`, id: '' };
    try {
      return { ...present, chip: await identify(this.sysfs, chip) };
    } catch (error) {
      const openError = `its serial number cannot be read: ${messageOf(error)}`;
      return { ...present, address: name, openError, unidentified: true };
    }
  }

  /** While its host is off an OCC has no hwmon folder, but is still bound to its driver. */
  #addInactiveOccs(current: Map<string, PresentChip>): void {
    const { sysfs } = this;
    for (const folder of occDriverFolders) {
      for (const entry of sysfs.stat(folder) ? sysfs.list(folder) : []) {
        const device = sysfs.stat(`${folder}/${entry}/occ_active`) && sysfs.resolve(`${folder}/${entry}`);
        if (!device || [...current.values()].some(({ chip }) => chip.device === device)) continue;
        const chip = chipAt(sysfs, 'occ', device, device);
        const fresh = chip && { entry, chip, entryInode: 0, address: entry, id: '' };
        const present = this.#byEntry.get(entry) ?? (fresh && { ...fresh, openError: occIsInactive });
        if (present) current.set(entry, present);
      }
    }
  }

  /** Replaces the kernel's counters in the names and ids of new chips with stable numbers. */
  #renumber(all: readonly PresentChip[]): void {
    const taken = new Set(all.map(({ id }) => id));
    const newChips = all.flatMap((present) => {
      const { numbering } = present.chip;
      return numbering && !present.id ? { present, numbering } : [];
    });
    for (const { present, numbering } of newChips.sort((a, b) => inStableOrder(a.numbering, b.numbering))) {
      present.chip = { ...present.chip, ...this.#ranks.assign(numbering, (id) => !taken.has(id)) };
      taken.add(present.chip.locationId);
    }
  }

  /** Gives each new chip a unique id: by serial number, else by location, with a suffix if needed. */
  #assignIds(all: readonly PresentChip[]): void {
    const taken = new Set(all.map(({ id }) => id));
    const sameSerial = countBy(all, ({ chip }) => chip.serialId);
    const plainId = (present: PresentChip): string =>
      (sameSerial(present) === 1 && present.chip.serialId) || present.chip.locationId;
    const sameId = countBy(all, plainId);
    const suffix = (present: PresentChip): string =>
      sameId(present) > 1 ? `_${this.#fingerprintOf(present.chip)}` : '';
    const distinctIds = new Map(all.map((each) => [each, plainId(each) + suffix(each)]));
    const stillSame = countBy(all, (present) => distinctIds.get(present));
    for (const present of all) {
      if (present.id) continue;
      present.ambiguous = stillSame(present) > 1;
      const base = present.ambiguous ? plainId(present) : (distinctIds.get(present) ?? '');
      present.id = base;
      for (let count = 2; taken.has(present.id); count++) present.id = `${base}_${count}`;
      taken.add(present.id);
    }
  }

  /** Tells apart chips of the same name and parent, by their label and the files that they have. */
  #fingerprintOf({ folder }: HwmonChip): string {
    return fingerprint([this.sysfs.peek(`${folder}/label`), ...this.sysfs.list(folder).sort()].join());
  }
}

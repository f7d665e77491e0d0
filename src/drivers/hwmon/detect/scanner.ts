import { basename } from 'node:path/posix';
import type { SysfsBackend } from '../../../transport/sysfs/backend.js';
import { messageOf } from '../../../util/errors.js';
import { chipAt, findChip, identify, type Chip } from './chip.js';
import { inLastingOrder, Ranks } from './counters.js';
import { fingerprint } from './location.js';
import { titlesOf, type Titles } from './titles.js';
import { occDriverFolders, occIsInactive } from '../occ/status.js';
import { suppliesWithoutChips } from '../supplies/detect.js';

const classFolder = 'class/hwmon';
/** A poll vouches for a chip's folder, but in a tree of ordinary files its link can be pointed elsewhere. */
const scansPerFullCheck = 10;

/** A chip that is present. It is the same object, with the same id, for as long as it stays. */
export interface Sighting {
  /** Its name in the folder that lists it. */
  entry: string;
  chip: Chip;
  /** The inode of its entry, which is new each time that a driver binds. */
  instance: number;
  address: string;
  /** Empty until the scan's end. */
  id: string;
  titles?: Titles;
  /** Only the order in which the kernel found them tells it from a twin. */
  ambiguous?: boolean;
  /** Why it cannot be opened. */
  obstacle?: string;
  /** Its serial number has yet to be read, so its id may not be its last. */
  unidentified?: boolean;
}

function countBy<T>(items: readonly T[], keyOf: (item: T) => string | undefined): (item: T) => number {
  const counts = new Map<string | undefined, number>();
  for (const item of items) counts.set(keyOf(item), (counts.get(keyOf(item)) ?? 0) + 1);
  return (item) => counts.get(keyOf(item)) ?? 0;
}

const numberOf = (entry: string): number => Number(/\d+$/.exec(entry)?.[0] ?? 0);

/** Follows the chips of a machine. While nothing changes, a scan costs one `stat` for each chip that is not polled with it. */
export class Scanner {
  #sightings = new Map<string, Sighting>();
  #all: readonly Sighting[] = [];
  #scans = 0;
  readonly #ranks = new Ranks();
  readonly #supplies: () => readonly string[];

  constructor(private readonly sysfs: SysfsBackend) {
    this.#supplies = suppliesWithoutChips(sysfs);
  }

  /** Returns the same array until something changes. */
  async scan(): Promise<readonly Sighting[]> {
    const { sysfs } = this;
    const before = this.#sightings;
    const wasFound = this.#scans++ % scansPerFullCheck > 0 ? await sysfs.polls?.() : undefined;
    const now = new Map<string, Sighting>();
    const arrivals: Promise<unknown>[] = [];
    const look = (path: string, name: string): void => {
      const known = before.get(name);
      const instance =
        known && wasFound?.(known.chip.folder, known.instance) ? known.instance : sysfs.stat(path)?.inode;
      if (known && known.instance === instance && !known.unidentified) now.set(name, known);
      else if (instance !== undefined) {
        arrivals.push(this.#meet(path, instance).then((sighting) => sighting && now.set(name, sighting)));
      }
    };
    for (const name of sysfs.list(classFolder)) look(`${classFolder}/${name}`, name);
    for (const path of this.#supplies()) look(path, basename(path));
    await Promise.all(arrivals);
    this.#addInactiveOccs(now);

    this.#sightings = now;
    if (now.size === before.size && this.#all.every((sighting) => now.get(sighting.entry) === sighting))
      return this.#all;
    this.#all = [...now.values()].sort((a, b) => numberOf(a.entry) - numberOf(b.entry));
    this.#renumber(this.#all);
    this.#name(this.#all);
    const titles = titlesOf(this.#all);
    this.#all.forEach((sighting, at) => (sighting.titles = titles[at]));
    return this.#all;
  }

  async #meet(path: string, instance: number): Promise<Sighting | undefined> {
    const name = basename(path);
    const chip = findChip(this.sysfs, path);
    if (!chip) return undefined;
    const sighting = { entry: name, chip, instance, address: `${name} (inode ${instance})`, id: '' };
    try {
      return { ...sighting, chip: await identify(this.sysfs, chip) };
    } catch (error) {
      const obstacle = `its serial number cannot be read: ${messageOf(error)}`;
      return { ...sighting, address: name, obstacle, unidentified: true };
    }
  }

  /** While its host is off an OCC has no hwmon folder, but is still bound to its driver. */
  #addInactiveOccs(now: Map<string, Sighting>): void {
    const { sysfs } = this;
    for (const folder of occDriverFolders) {
      for (const entry of sysfs.stat(folder) ? sysfs.list(folder) : []) {
        const device = sysfs.stat(`${folder}/${entry}/occ_active`) && sysfs.resolve(`${folder}/${entry}`);
        if (!device || [...now.values()].some(({ chip }) => chip.device === device)) continue;
        const chip = chipAt(sysfs, 'occ', device, device);
        const fresh = chip && { entry, chip, instance: 0, address: entry, id: '' };
        const sighting = this.#sightings.get(entry) ?? (fresh && { ...fresh, obstacle: occIsInactive });
        if (sighting) now.set(entry, sighting);
      }
    }
  }

  /** Takes the kernel's counters out of the newcomers' names and ids. */
  #renumber(all: readonly Sighting[]): void {
    const taken = new Set(all.map(({ id }) => id));
    const newcomers = all.flatMap((sighting) => {
      const { counted } = sighting.chip;
      return counted && !sighting.id ? { sighting, counted } : [];
    });
    for (const { sighting, counted } of newcomers.sort((a, b) => inLastingOrder(a.counted, b.counted))) {
      sighting.chip = { ...sighting.chip, ...this.#ranks.give(counted, (id) => !taken.has(id)) };
      taken.add(sighting.chip.locationId);
    }
  }

  /** Gives each newcomer the best id that no other chip could claim as well. */
  #name(all: readonly Sighting[]): void {
    const taken = new Set(all.map(({ id }) => id));
    const sameSerial = countBy(all, ({ chip }) => chip.serialId);
    const plainId = (sighting: Sighting): string =>
      (sameSerial(sighting) === 1 && sighting.chip.serialId) || sighting.chip.locationId;
    const sameId = countBy(all, plainId);
    const telling = new Map(
      all.map((each) => [each, sameId(each) > 1 ? `${plainId(each)}_${this.#mark(each.chip)}` : plainId(each)]),
    );
    const stillSame = countBy(all, (sighting) => telling.get(sighting));
    for (const sighting of all) {
      if (sighting.id) continue;
      sighting.ambiguous = stillSame(sighting) > 1;
      const base = sighting.ambiguous ? plainId(sighting) : (telling.get(sighting) ?? '');
      sighting.id = base;
      for (let count = 2; taken.has(sighting.id); count++) sighting.id = `${base}_${count}`;
      taken.add(sighting.id);
    }
  }

  /** Tells apart chips of one name on one parent, by their own label and the files that they have. */
  #mark({ folder }: Chip): string {
    return fingerprint([this.sysfs.peek(`${folder}/label`), ...this.sysfs.list(folder).sort()].join());
  }
}

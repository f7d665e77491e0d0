import type { Listing } from '../../config/devices.js';
import type { Candidate, Driver } from '../../drivers/driver.js';
import { advice } from '../../util/advice.js';

/** What each driver found. */
export type Present = ReadonlyMap<Driver, readonly Candidate[]>;

export interface Matches {
  /** For each enabled listing, its device or why it has none. */
  listed: Map<string, Candidate | string>;
  /** Discovered ids that belong to a listing. Those devices are published under the listing's id. */
  claimed: Set<string>;
  /** Devices that a listing cannot choose between. They stay closed until the config says which it means. */
  contested: Set<string>;
}

/**
 * Decides which present device each listing means. A listing can allow writes, so it never guesses between two devices,
 * and never moves to a device that is known to be a different one.
 *
 * `before` holds the discovered id that each listing last meant, and `runningUnlisted` the devices that are published
 * under their own id. `undecided` collects the listings that have ever fitted two devices, with their error. They stay
 * unmatched even when one of the two is unplugged, since the remaining one may be the wrong one.
 */
export function matchListings(
  listings: ReadonlyMap<string, Listing>,
  present: Present,
  before: ReadonlyMap<string, string>,
  runningUnlisted: ReadonlySet<string>,
  undecided: Map<string, string>,
): Matches {
  const listed = new Map<string, Candidate | string>();
  const takenBy = new Map<string, string>();
  const contested = new Set<string>();

  const fits = Array.from(listings, ([id, listing]) => {
    const all = (present.get(listing.driver) ?? []).filter((candidate) => candidate.matches(listing.options, id));
    const own = all.filter((candidate) => candidate.id === id || candidate.id === before.get(id));
    return { id, listing, candidates: own.length > 0 ? own.slice(0, 1) : all };
  });

  // The most exact listings choose first, and a disabled one before an enabled one.
  fits.sort(
    (a, b) => a.candidates.length - b.candidates.length || Number(a.listing.enabled) - Number(b.listing.enabled),
  );
  for (const { id, listing, candidates } of fits) {
    const free = candidates.filter(
      (candidate) => !takenBy.has(candidate.id) && (candidate.id === id || !runningUnlisted.has(candidate.id)),
    );
    const [only, second] = free;
    if (!listing.enabled) {
      for (const candidate of free) takenBy.set(candidate.id, id);
    } else if (second || undecided.has(id)) {
      for (const candidate of free) contested.add(candidate.id);
      const selectors = free.map((candidate) => `"${candidate.selector}"`).join(' or ');
      const cause = undecided.get(id) ?? `${free.length} devices fit this listing; pick one with ${selectors}`;
      undecided.set(id, cause);
      listed.set(id, cause);
    } else if (only) {
      takenBy.set(only.id, id);
      listed.set(id, only);
    } else {
      listed.set(id, whyUnmatched(candidates[0], takenBy));
    }
  }
  return { listed, claimed: new Set(takenBy.keys()), contested };
}

function whyUnmatched(fitting: Candidate | undefined, takenBy: ReadonlyMap<string, string>): string {
  const finds = advice({ usual: '"hwmon2mqtt check" finds', addon: '"Open web UI" shows' });
  if (!fitting) return `not found; check that it is connected, and compare the listing with what ${finds}`;
  const owner = takenBy.get(fitting.id) ?? fitting.id;
  return `not found; the only device that fits is published as ${owner} (it has "${fitting.selector}")`;
}

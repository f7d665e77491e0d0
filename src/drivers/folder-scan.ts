import type { SysfsBackend } from '../transport/sysfs/backend.js';
import type { Candidate, Scan } from './driver.js';

const none: readonly never[] = [];

/** Returns a function that lists a folder: the same array until the names change, or undefined if it is missing. */
export function followFolder(sysfs: SysfsBackend, folder: string): () => readonly string[] | undefined {
  let last: readonly string[] = none;
  return () => {
    // Listing a missing folder costs an exception.
    if (!sysfs.stat(folder)) return void (last = none);
    const names = sysfs.list(folder);
    if (names.length !== last.length || names.some((name, at) => name !== last[at])) last = names;
    return last;
  };
}

/**
 * A scan for devices that appear as names in one folder. While all are readable, a scan only lists that folder.
 * `load` imports the full scan, or returns undefined if the names show that the machine has no such device.
 */
export function scanOnChange<Options>(
  sysfs: SysfsBackend,
  folder: string,
  load: (names: readonly string[]) => Promise<Scan<Options>> | undefined,
): Scan<Options> {
  const list = followFolder(sysfs, folder);
  let scan: Scan<Options> | undefined;
  let cached: { names: readonly string[]; found: readonly Candidate<Options>[] } | undefined;
  return async () => {
    const names = list();
    if (!names) return none;
    if (names === cached?.names) return cached.found;
    scan ??= await load(names);
    const found = scan ? await scan() : none;
    // Granting access changes no name, so a result with an unreadable device is not cached.
    cached = found.length > 0 && !found.some(({ listedOnly }) => listedOnly) ? { names, found } : undefined;
    return found;
  };
}

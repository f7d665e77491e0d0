/** One way to tell a device from others of its name, such as the end of its serial number. Undefined if it has none. */
export type SuffixSource<T> = (device: T) => string | undefined;

/**
 * Gives a suffix to each device that shares its name with another, from the first of `sources` that tells them all
 * apart. If none does, they are numbered in the order of their ids.
 */
export function nameSuffixes<T extends { id: string }>(
  devices: Iterable<T>,
  nameOf: (device: T) => string,
  sources: readonly SuffixSource<T>[] = [],
): Map<T, string> {
  const byName = new Map<string, T[]>();
  for (const device of devices) {
    const name = nameOf(device);
    if (!byName.get(name)?.push(device)) byName.set(name, [device]);
  }
  const suffixes = new Map<T, string>();
  for (const alike of byName.values()) {
    if (alike.length < 2) continue;
    alike.sort((a, b) => (a.id < b.id ? -1 : 1));
    const distinct = sources
      .map((source) => alike.map(source))
      .find((found) => found.every(Boolean) && new Set(found).size === alike.length);
    alike.forEach((device, at) => suffixes.set(device, distinct?.[at] ?? String(at + 1)));
  }
  return suffixes;
}

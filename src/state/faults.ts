import type { Disk } from './disk.js';

/** What failed for a file. Only another attempt at the same step ends its fault. */
type Step = 'load' | 'save';

/** Each failed retry renews the fault of a save. It lapses after this long if a reload has left nothing to retry. */
const saveFaultLastsMs = 180_000;

/** By step and file name. They are kept with the disk, so that they outlast a reload. */
const faultsByDisk = new WeakMap<Disk, Map<string, { message: string; until: number }>>();

/** Records why a file cannot be kept, in words that follow "The bridge". Without a message, the fault is over. */
export function setStateFault(disk: Disk, file: string, step: Step, message: string | undefined): void {
  const faults = faultsByDisk.get(disk) ?? new Map<string, { message: string; until: number }>();
  faultsByDisk.set(disk, faults);
  const until = step === 'save' ? performance.now() + saveFaultLastsMs : Infinity;
  if (message === undefined) faults.delete(`${step} ${file}`);
  else faults.set(`${step} ${file}`, { message, until });
}

/** Why some state cannot be saved, if that is so. */
export function stateFault(disk: Disk): string | undefined {
  return [...(faultsByDisk.get(disk)?.values() ?? [])].find(({ until }) => until > performance.now())?.message;
}

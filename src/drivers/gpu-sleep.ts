import type { SysfsBackend } from '../transport/sysfs/backend.js';
import { integerOf } from '../transport/sysfs/integer.js';

/** The time that a card is given to fall asleep once its idle timer has run out. */
const marginMs = 3000;

/** Whether a graphics card is runtime-suspended. The check does not wake the card. */
export function isAsleep(sysfs: SysfsBackend, device: string): boolean {
  return sysfs.peek(`${device}/power/runtime_status`)?.startsWith('suspend') ?? false;
}

export function maySleep(sysfs: SysfsBackend, device: string): boolean {
  const peek = (file: string): string | undefined => sysfs.peek(`${device}/power/${file}`)?.trim();
  return peek('control') !== 'on' && peek('runtime_status') !== 'unsupported';
}

/** The minimum poll interval for a card that may sleep, since each read restarts the card's idle timer. */
export function intervalToAllowSleep(sysfs: SysfsBackend, device: string): number | undefined {
  if (!maySleep(sysfs, device)) return undefined;
  const delay = integerOf(sysfs.peek(`${device}/power/autosuspend_delay_ms`));
  return delay >= 0 ? delay + marginMs : undefined;
}

/** Returns a function that tells whether a device has been suspended since its last call, however briefly. */
export function watchSleep(sysfs: SysfsBackend, device: string): () => boolean {
  const timeAsleep = (): string | undefined => sysfs.peek(`${device}/power/runtime_suspended_time`);
  let last = timeAsleep();
  return () => last !== (last = timeAsleep());
}

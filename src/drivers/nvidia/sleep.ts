import type { SysfsBackend } from '../../transport/sysfs/backend.js';
import { integerOf } from '../../transport/sysfs/integer.js';
import { maySleep } from '../gpu-sleep.js';

/** SMBIOS's chassis types for portables, laptops, notebooks, tablets and convertibles. */
const portableChassis = [8, 9, 10, 14, 30, 31, 32];
/** How long after boot a card has to fall asleep for the first time. */
const firstSleepWithinMs = 300_000;

/**
 * Whether NVML must be shut down after each reading, so that the card can sleep. The kernel's permission alone does not
 * tell: Ubuntu gives it to every card, while NVIDIA's driver by default uses it only in laptops. Starting NVML takes
 * over a second and raises an idle card's power, so outside a laptop a card must have shown that it does sleep.
 */
export function isExpectedToSleep(sysfs: SysfsBackend, card: string): boolean {
  if (!maySleep(sysfs, card)) return false;
  const numberIn = (path: string): number => integerOf(sysfs.peek(path));
  return (
    numberIn(`${card}/power/runtime_suspended_time`) !== 0 ||
    numberIn(`${card}/power/runtime_active_time`) < firstSleepWithinMs ||
    portableChassis.includes(numberIn('class/dmi/id/chassis_type'))
  );
}

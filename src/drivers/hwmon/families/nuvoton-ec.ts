import type { ChipVariant, FanQuirks } from '../fans/quirks.js';
import type { Family } from './family.js';
import { nuvotonSources, superIo } from './super-io.js';

/** `pwmN` shows the output, which follows a write half a second late. The automatic mode was 99 before it became 2. */
const fans: FanQuirks = {
  modes: { 1: 'manual', 2: 'auto', 99: 'auto' },
  firmwareModes: [2, 99],
  cacheMs: 1200,
  lagMs: 3000,
  dutyFirst: true,
};

/**
 * With its register layout `msi_alt1`, the driver for MSI's boards sets a system fan through the points of its curve:
 * all seven with `msi_fan_brute_force`, which sysfs does not show, and else one. Only root may read the layout, but the
 * driver picks it by the board's name. The versions that put the points back have the file `fan_control_watchdog`.
 */
function overwritesCurves({ sysfs, files }: ChipVariant): boolean {
  const hasLayout =
    sysfs.peek('module/nct6687/parameters/fan_config')?.trim() === 'msi_alt1' ||
    /(B840|B850|X870|Z890).*\(MS-/.test(sysfs.peek('class/dmi/id/board_name') ?? '');
  return hasLayout && !files.includes('fan_control_watchdog');
}

export const nuvotonEc: Family = {
  chips: /^nct66\d\d/,
  ...superIo,
  manufacturer: 'Nuvoton',
  labels: [
    ...nuvotonSources,
    [/^(PECI 0\.0|AMD TSI Addr 98h)$/, 'CPU *'],
    [/^(PECI \d\.\d|AMD TSI Addr \w+)$/, 'CPU sensor *', { visibility: 'diagnostic' }],
    [/^Diode (\d)/, 'Diode $1 *'],
    [/^PCH$/, 'Chipset *'],
    [/^M2_(\d)$/, 'M.2 slot $1 *'],
    [/^VIN(\d+)$/, 'Voltage $1', { visibility: 'hidden' }],
  ],
  // The drivers for MSI's and ASRock's boards, which are not in Linux. Linux's own has the same chip names, and real limits.
  extremesAsLimits: /\/nct668[67]\.\d+$/,
  fans: [
    {
      ...fans,
      when: overwritesCurves,
      whyNotRestorable: { fromFan: 3, reason: "the driver writes a system fan's duty into the firmware's curve" },
    },
    fans,
  ],
};

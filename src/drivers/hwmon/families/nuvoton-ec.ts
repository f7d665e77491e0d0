import type { Family } from './family.js';
import { nuvotonSources, superIo } from './super-io.js';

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
  // That driver's automatic mode was 99 before it became 2.
  fans: { modes: { 1: 'manual', 2: 'auto', 99: 'auto' }, firmwareModes: [2, 99], modeLagMs: 1200, dutyFirst: true },
};

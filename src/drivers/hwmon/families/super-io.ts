import type { Family, LabelRule } from './family.js';

/** What the Super I/O families share. */
export const superIo = {
  title: 'Mainboard',
  superIo: true,
  unconnected: { temp: [-1000, 0] },
} as const satisfies Partial<Family>;

/** The temperature sources of Winbond's and Nuvoton's chips. */
export const nuvotonSources: readonly LabelRule[] = [
  [/^SYSTIN$/, 'System *'],
  [/^CPUTIN$/, 'CPU socket *'],
  [/^AUXTIN(\d*)$/, 'Auxiliary $1 *', { visibility: 'diagnostic' }],
  [/Calibration$/, 'Calibrated CPU *', { visibility: 'hidden' }],
  [/^(PECI Agent 0|TSI0_TEMP)$/, 'CPU *'],
  [/^(?:PECI Agent |TSI)(\d)/, 'CPU sensor $1 *', { visibility: 'diagnostic' }],
  [/^PCH.CHIP.CPU.MAX/, 'Highest CPU or chipset *', { visibility: 'hidden' }],
  [/^PCH.CHIP/, 'Chipset *'],
  [/^PCH.CPU/, 'CPU * by chipset', { visibility: 'diagnostic' }],
  [/^PCH.MCH/, 'Memory controller *', { visibility: 'diagnostic' }],
  [/^(?:PCH_DIM|PCH DIMM |PECI DIMM )(\d)/, 'Memory module $1 *', { visibility: 'diagnostic' }],
  [/^Agent(\d) Dimm(\d)/, 'CPU $1 memory module $2 *', { visibility: 'diagnostic' }],
  [/^(?:SMBUSMASTER|SMBus) (\d)$/, 'Bus sensor $1 *', { visibility: 'diagnostic' }],
  [/^(?:BYTE_TEMP|Virtual_TEMP|Virtual )(\d*)$/, 'Software sensor $1 *', { visibility: 'hidden' }],
];

/** The rails that those chips measure internally or have a pin for. `chips` matches those with this numbering. */
export const nuvotonRails = (chips: RegExp): LabelRule[] =>
  Object.entries({ in0: 'Vcore', in2: 'AVCC', in3: '+3.3V', in7: '3VSB', in8: 'Vbat' }).map(([stem, words]) => [
    new RegExp(`^${stem}$`),
    words,
    { chips },
  ]);

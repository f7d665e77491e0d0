import { noTemperature } from '../sensors/placeholders.js';
import type { Family, LabelRule } from './family.js';

/** What the Super I/O families share. */
export const superIo = {
  title: 'Mainboard',
  superIo: true,
  builtIn: true,
  unconnected: { temp: [...noTemperature, -1000] },
} as const satisfies Partial<Family>;

/** Many boards leave these pins unwired, and no thermistor on a board that works is this hot from the start. */
const thermistor = { floatingFrom: 90_000 };

/** The temperature sources of Winbond's and Nuvoton's chips. */
export const nuvotonSources: readonly LabelRule[] = [
  [/^SYSTIN$/, 'System *'],
  [/^CPUTIN$/, 'CPU socket *', thermistor],
  // Most of these are unwired, and can float at any temperature.
  [/^AUXTIN(\d*)$/, 'Auxiliary $1 *', { ...thermistor, visibility: 'hidden' }],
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

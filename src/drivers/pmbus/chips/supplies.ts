// These quirks were found by the authors of Linux's bel-pfe, bpa-rs600, dps920ab, fsp-3y and ibm-cffps drivers.
import { linear11, ulinear11 } from '../../../codecs/linear11.js';
import { perPhase, quantities, withLimits, type Quantity } from '../standard/quantities.js';
import { bits, PmbusCommand, StatusCode } from '../wire/commands.js';
import { readIfPresent, readUntilAgreed } from '../wire/verified-reads.js';
import type { ChipProfile } from './profile.js';

const { vin, iin, pin, vout, iout, pout, temp1, temp2, temp3, fan1 } = quantities;
const output = [vout, iout, pout];

/** This supply answers for a second fan that it lacks, and gives meaningless limits for every electrical reading. */
export const bpaRs600: ChipProfile = {
  manufacturer: 'BluTek',
  lacks: [0x91, 0x40, 0x42, 0x43, 0x44, 0x4a, 0x55, 0x57, 0x58, 0x59, 0x5d, 0x6a, 0x6b],
  // Firmware 5.70 gives 1640 W as its rated input.
  ratings: { 0xa3: (word) => (word === 0x0b34 ? null : undefined) },
  identify: () => ({ pages: [{ page: 0 }], formats: { vin: ulinear11 } }),
};

/** Decodes plain watts, whose byte order depends on the version. The order that gives a plausible rating is used. */
function wattsInEitherOrder(word: number): number | null {
  const orders = new Set([word, ((word & 0xff) << 8) | (word >> 8)]);
  const [watts = null, other] = [...orders].filter((count) => count >= 100 && count <= 10_000 && count % 5 === 0);
  return other === undefined ? watts : null;
}

export const cffps: ChipProfile = {
  manufacturer: 'IBM',
  skipStatusCheck: true,
  noCapability: true,
  ratings: { 0xa7: wattsInEitherOrder },
  mfrBits: [
    { bit: 0, standsFor: [StatusCode.fans12, 7] },
    { bit: 1, standsFor: [StatusCode.temperature, 7] },
    { bit: 2, standsFor: [StatusCode.vout, 7] },
    { bit: 3, standsFor: [StatusCode.vout, 4] },
    { bit: 5, standsFor: [StatusCode.iout, 7] },
    { bit: 7, standsFor: [StatusCode.iout, 3] },
  ],
  identify: () => ({
    extend({ alarms }) {
      for (const page of alarms.values()) {
        page.add(page.pageChannel('alarm', 'killed', 'Turned off by PS_KILL'), StatusCode.mfr, bits(4));
        page.add(page.pageChannel('alarm', 'auxiliary_rail', 'Auxiliary rail fault'), StatusCode.mfr, bits(6));
      }
    },
  }),
};

/** Bel's supplies set the "bad command" flag even for commands that they have. */
export const pfe1100: ChipProfile = {
  manufacturer: 'Bel Power',
  skipStatusCheck: true,
  identify: () => ({ pages: [{ page: 0 }] }),
};

const pfe3000Voltages = { 2: 'Current share', 4: 'Main cathode', 5: 'Standby cathode', 6: 'Main sense' };

export const pfe3000: ChipProfile = {
  ...pfe1100,
  identify: () => ({
    pages: [
      { page: 0 },
      { page: 1, readings: output },
      ...Object.entries(pfe3000Voltages).map(([page, label]) => ({
        page: Number(page),
        readings: [{ ...withLimits(vout), label: `${label} voltage` }],
      })),
    ],
  }),
};

/** This supply answers every command, so its readings and limits have to be listed. */
export const dps920ab: ChipProfile = {
  manufacturer: 'Delta',
  noOperation: true,
  limits: [0x4a, 0xa4, 0xa5, 0xa6, 0xa7],
  identify: () => ({ pages: [{ page: 0, readings: [vin, iin, pin, ...output, temp1, temp2, temp3, fan1] }] }),
};

/** FSP/3Y supplies answer unlisted commands in unknown encodings. A unit without VOUT_MODE gives LINEAR11 voltages. */
const fsp3y = (pages: Record<number, Quantity[]>): ChipProfile => ({
  manufacturer: 'FSP',
  pageGap: 20,
  noOperation: true,
  fans: null,
  limits: [],
  async identify({ bus }) {
    const mode = await readUntilAgreed(() => readIfPresent(bus, () => bus.link.readByte(PmbusCommand.voutMode)));
    return {
      pages: Object.entries(pages).map(([page, readings]) => ({ page: Number(page), readings })),
      formats: mode === 0xff ? { vout: linear11 } : {},
    };
  },
});

export const yh5151e = fsp3y({ 0x00: [...output, temp1, temp2, temp3], 0x10: output, 0x11: output });
export const ym2151e = fsp3y({ 0x00: [vin, iin, pin, ...output, temp1, temp2, fan1], 0x20: [vout, iout] });

/** This supply has a page for each phase of the mains. Its other readings are the same on every page. */
export const shp30k: ChipProfile = {
  manufacturer: 'Mean Well',
  identify: () => ({ pages: [{ page: 0 }, ...[1, 2].map((page) => ({ page, readings: [vin, iin].map(perPhase) }))] }),
};

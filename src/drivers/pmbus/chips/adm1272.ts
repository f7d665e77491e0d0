import { direct } from '../../../codecs/direct.js';
import type { NumberFormat } from '../../../codecs/number-format.js';
import { orNull } from '../../../transport/i2c/link.js';
import { quote } from '../../../util/text.js';
import { quantities, withLimits, type Quantity } from '../standard/quantities.js';
import { statusRegisters } from '../standard/status.js';
import { PmbusCommand } from '../wire/commands.js';
import { readUntilAgreed } from '../wire/verified-reads.js';
import { blockText, wrongChip, type ChipProfile } from './profile.js';

const monitorConfig = 0xd4;

/** The slope m and the power of ten R, by the two range bits of the monitor's configuration. */
const ranges = {
  '60 V, 15 mV': { volts: 6770, amperes: 1326, watts: [3512, -2] },
  '100 V, 15 mV': { volts: 4062, amperes: 1326, watts: [21071, -3] },
  '60 V, 30 mV': { volts: 6770, amperes: 663, watts: [17561, -3] },
  '100 V, 30 mV': { volts: 4062, amperes: 663, watts: [10535, -3] },
} as const;

/** The chip's ADC has 12 bits, so the range stops there: a larger limit would lose its top bits. */
function twelveBits(m: number, b: number, r: number): NumberFormat {
  const format = direct(m, b, r);
  return { ...format, min: format.decode(0) ?? 0, max: format.decode(0xfff) ?? 0 };
}

export const adm1272: ChipProfile = {
  manufacturer: 'Analog Devices',
  skipStatusCheck: true,
  async identify({ bus: { link }, options: { shunt } }) {
    if (shunt === undefined) throw new Error('an adm1272 needs "shunt"');
    const model = blockText(await orNull(link.readBlock(PmbusCommand.mfrModel)));
    if (!model?.startsWith('ADM1272'))
      throw wrongChip('ADM1272', `its model is ${model ? quote(model) : 'unreadable'}`);

    const read = (): Promise<number> => link.readWord(monitorConfig);
    const config = await readUntilAgreed(read);
    const range = `${config & 0x20 ? 100 : 60} V, ${config & 0x01 ? 30 : 15} mV` as const;
    const { volts, amperes, watts } = ranges[range];
    const ifSampled = (bit: number, quantity: Quantity): Quantity => ({
      ...quantity,
      unavailable: config & (1 << bit) ? undefined : `the chip is not set to sample it (PMON_CONFIG bit ${bit})`,
    });

    const { vin, vout, iout, pin, temp1 } = quantities;
    const { vout: ofVout, iout: ofIout, input, temperature, mfr } = statusRegisters;
    const readings = [
      ifSampled(2, { ...withLimits(vin, 'min', 'max'), peak: 0xd1 }),
      ifSampled(1, { ...withLimits(vout, 'min', 'max'), peak: 0xd2 }),
      { ...withLimits(iout, 'max'), peak: 0xd0 },
      ifSampled(2, { ...withLimits(pin, 'max'), peak: 0xda }),
      ifSampled(3, { ...withLimits(temp1, 'max', 'crit'), peak: 0xd7 }),
    ];
    return {
      pages: [{ page: 0, readings, status: [ofVout, ofIout, input, temperature, mfr] }],
      formats: {
        vin: twelveBits(volts, 0, -2),
        vout: twelveBits(volts, 0, -2),
        iout: twelveBits(amperes * shunt, 20480, -1),
        pin: direct(watts[0] * shunt, 0, watts[1]),
        temperature: twelveBits(42, 31871, -1),
      },
      identity: { model, details: { range } },
      setup: [{ page: 0, name: 'PMON_CONFIG', read, value: config }],
    };
  },
};

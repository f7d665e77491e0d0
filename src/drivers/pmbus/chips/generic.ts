import { ulinear11 } from '../../../codecs/linear11.js';
import { vidTables } from '../../../codecs/vid.js';
import { hexCode } from '../../../transport/i2c/backend.js';
import { wrongChip, type Chip } from '../chip.js';
import { quantities } from '../quantities.js';
import type { GenericName } from './index.js';

/** A part with one page and standard numbers, whose readings are probed for. */
const onePage = (manufacturer?: string, quirks: Chip = {}): Chip => ({
  manufacturer,
  vid: vidTables.vr11,
  survey: () => ({ pages: [{ page: 0 }] }),
  ...quirks,
});

const [onsemi, lineage, ti, flex] = ['onsemi', 'Lineage Power', 'Texas Instruments', 'Flex'].map((maker) =>
  onePage(maker),
) as [Chip, Chip, Chip, Chip];
const delta = onePage('Delta', { skipStatusCheck: true });
const pim = { noCapability: true, noWriteProtect: true };

const ltc2978: Chip = {
  manufacturer: 'Analog Devices',
  async survey({ bus }) {
    const id = await bus.link.readWord(0xe7);
    if (id >> 4 !== 0x012) throw wrongChip('LTC2978', `its id is ${hexCode(id, 4)}`);
    const { vin, vout, temp1 } = quantities;
    return {
      pages: Array.from({ length: 8 }, (_, page) => ({ page, readings: page ? [vout] : [vin, vout, temp1] })),
      identity: { model: 'LTC2978', firmware: hexCode(id, 4) },
    };
  },
};

// The BMR310, 458, 480, 490 and 491 need a status read after a command that they lack. Every chip gets one.
export const genericParts: Readonly<Record<GenericName, Chip>> = {
  generic: {},
  ...{ adp4000: onsemi, ncp4200: onsemi, ncp4208: onsemi },
  ...{ mdt040: lineage, pdt003: lineage, pdt006: lineage, pdt012: lineage, udt020: lineage },
  ...{ tps40400: ti, tps544b20: ti, tps544b25: ti, tps544c20: ti, tps544c25: ti },
  ...{ bmr310: flex, bmr453: flex, bmr454: flex, bmr458: flex, bmr480: flex, bmr490: flex, bmr491: flex },
  pim4006: onePage('Flex', pim),
  pim4328: onePage('Flex', { ...pim, useCoefficients: true }),
  pim4820: onePage('Flex', { ...pim, useCoefficients: true }),
  ...{ dps460: delta, dps650ab: delta, dps800: delta },
  sgd009: onePage(undefined, { skipStatusCheck: true }),
  cffps: { manufacturer: 'IBM', skipStatusCheck: true, noCapability: true },
  'bpa-rs600': onePage('BluTek', { survey: () => ({ pages: [{ page: 0 }], formats: { vin: ulinear11 } }) }),
  ltc2978,
};

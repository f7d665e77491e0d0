import { vidTables } from '../../../codecs/vid.js';
import type { GenericName } from '../options/chip-names.js';
import type { ChipProfile } from './profile.js';
import { bpaRs600, cffps, pfe1100 } from './supplies.js';

/** A part with one page and standard numbers, whose readings are probed for. */
const onePage = (manufacturer?: string, quirks: ChipProfile = {}): ChipProfile => ({
  manufacturer,
  vid: vidTables.vr11,
  identify: () => ({ pages: [{ page: 0 }] }),
  ...quirks,
});

const onsemi = onePage('onsemi');
const lineage = onePage('Lineage Power');
const ti = onePage('Texas Instruments');
/** Most Flex parts need a status read after a command that they lack. The driver does that for every chip. */
const flex = onePage('Flex');
const pim = onePage('Flex', { noCapability: true, noWriteProtect: true });
const delta = onePage('Delta', { skipStatusCheck: true });

export const genericParts: Readonly<Record<GenericName, ChipProfile>> = {
  generic: {},
  adp4000: onsemi,
  ncp4200: onsemi,
  ncp4208: onsemi,
  mdt040: lineage,
  pdt003: lineage,
  pdt006: lineage,
  pdt012: lineage,
  udt020: lineage,
  tps40400: ti,
  tps544b20: ti,
  tps544b25: ti,
  tps544c20: ti,
  tps544c25: ti,
  bmr310: flex,
  bmr453: flex,
  bmr454: flex,
  bmr458: flex,
  bmr480: flex,
  bmr490: flex,
  bmr491: flex,
  pim4006: pim,
  pim4328: { ...pim, useCoefficients: true },
  pim4820: { ...pim, useCoefficients: true },
  dps460: delta,
  dps650ab: delta,
  dps800: delta,
  sgd009: onePage(undefined, { skipStatusCheck: true }),
  cffps,
  'bpa-rs600': bpaRs600,
  pfe1100,
};

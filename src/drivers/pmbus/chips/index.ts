import type { ChipName } from '../options/chip-names.js';
import { adm1272 } from './adm1272.js';
import { genericParts } from './generic.js';
import { isl69260 } from './isl69260.js';
import { ltc2978 } from './ltc2978.js';
import { max31785Profile } from './max31785.js';
import { max34451 } from './max34451.js';
import type { ChipProfile } from './profile.js';
import { dps920ab, pfe3000, shp30k, yh5151e, ym2151e } from './supplies.js';
import { ucd9000 } from './ucd9000.js';

export const chips: Readonly<Record<ChipName, ChipProfile>> = {
  ...genericParts,
  pfe3000,
  dps920ab,
  yh5151e,
  ym2151e,
  'shp-30k': shp30k,
  ltc2978,
  adm1272,
  max34451,
  isl69260,
  max31785: max31785Profile,
  max31785a: max31785Profile,
  max31785b: max31785Profile,
  ucd9000,
  ucd9090: ucd9000,
  ucd90120: ucd9000,
  ucd90124: ucd9000,
  ucd90160: ucd9000,
  ucd90320: ucd9000,
  ucd90910: ucd9000,
};

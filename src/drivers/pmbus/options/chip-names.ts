/** Parts whose pages and readings the config may override. */
// prettier-ignore
export const genericNames = [
  'generic', 'adp4000', 'ncp4200', 'ncp4208', 'mdt040', 'pdt003', 'pdt006', 'pdt012', 'udt020',
  'tps40400', 'tps544b20', 'tps544b25', 'tps544c20', 'tps544c25',
  'bmr310', 'bmr453', 'bmr454', 'bmr458', 'bmr480', 'bmr490', 'bmr491', 'pim4006', 'pim4328', 'pim4820',
  'dps460', 'dps650ab', 'dps800', 'sgd009', 'cffps', 'bpa-rs600', 'pfe1100',
] as const;

/** The names are kept apart from the profiles, which are loaded only when a chip is opened. */
// prettier-ignore
export const chipNames = [
  ...genericNames, 'pfe3000', 'dps920ab', 'yh5151e', 'ym2151e', 'shp-30k',
  'ltc2978', 'adm1272', 'max34451', 'isl69260', 'max31785', 'max31785a', 'max31785b',
  'ucd9000', 'ucd9090', 'ucd90120', 'ucd90124', 'ucd90160', 'ucd90320', 'ucd90910',
] as const;

export type GenericName = (typeof genericNames)[number];
export type ChipName = (typeof chipNames)[number];

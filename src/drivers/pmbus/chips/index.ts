import type { Chip } from '../chip.js';

const generic = [
  ...['generic', 'adp4000', 'ncp4200', 'ncp4208', 'mdt040', 'pdt003', 'pdt006', 'pdt012', 'udt020'],
  ...['tps40400', 'tps544b20', 'tps544b25', 'tps544c20', 'tps544c25'],
  ...['bmr310', 'bmr453', 'bmr454', 'bmr458', 'bmr480', 'bmr490', 'bmr491', 'pim4006', 'pim4328', 'pim4820'],
  ...['dps460', 'dps650ab', 'dps800', 'sgd009', 'cffps', 'bpa-rs600', 'ltc2978'],
] as const;
const fanControllers = ['max31785', 'max31785a', 'max31785b'] as const;
const sequencers = ['ucd9000', 'ucd9090', 'ucd90120', 'ucd90124', 'ucd90160', 'ucd90320', 'ucd90910'] as const;

export const chipNames = [...generic, ...fanControllers, ...sequencers, 'adm1272', 'max34451', 'isl69260'] as const;
export type ChipName = (typeof chipNames)[number];
export type GenericName = (typeof generic)[number];

const isIn = <T extends string>(names: readonly T[], name: string): name is T => names.includes(name as T);

/** The names are needed at every start, to check the config; the chips only once one is opened. */
export async function loadChip(name: ChipName): Promise<Chip> {
  if (isIn(generic, name)) return (await import('./generic.js')).genericParts[name];
  if (isIn(fanControllers, name)) return (await import('./max31785.js')).max31785;
  if (isIn(sequencers, name)) return (await import('./ucd9000.js')).ucd9000;
  if (name === 'adm1272') return (await import('./adm1272.js')).adm1272;
  if (name === 'max34451') return (await import('./max34451.js')).max34451;
  return (await import('./isl69260.js')).isl69260;
}

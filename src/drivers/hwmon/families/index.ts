import * as all from './all.js';
import type { Family } from './family.js';

export const families: readonly Family[] = Object.values(all);

const standard: Family = { chips: /^/ };

export function familyOf(chipName: string, device = ''): Family {
  return families.find(({ chips, parents }) => chips.test(chipName) || parents?.test(device)) ?? standard;
}

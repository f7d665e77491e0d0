import { hexCode } from '../../../transport/i2c/backend.js';
import { PmbusCommand } from '../wire/commands.js';
import type { PagedBus } from '../wire/paged-bus.js';
import { wrongChip } from './profile.js';

const maximId = 0x4d;

/** Throws unless the chip is this Maxim part. Maxim gives MFR_ID and MFR_MODEL as one byte each, not as text. */
export async function expectMaxim({ link }: PagedBus, name: string, model: number): Promise<void> {
  const ids = [await link.readByte(PmbusCommand.mfrId), await link.readByte(PmbusCommand.mfrModel)];
  if (ids[0] === maximId && ids[1] === model) return;
  throw wrongChip(name, `its maker and model are ${ids.map((id) => hexCode(id)).join(' and ')}`);
}

/** The numbers from `first` to `last`. */
export function range(first: number, last: number): number[] {
  return Array.from({ length: last - first + 1 }, (_, index) => first + index);
}

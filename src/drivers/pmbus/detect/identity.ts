import { blockText, type ChipIdentity } from '../chips/profile.js';
import { PmbusCommand } from '../wire/commands.js';
import type { PagedBus } from '../wire/paged-bus.js';
import { readIfPresent } from '../wire/verified-reads.js';

/** Reads the MFR_ and IC_ texts. The status is not checked, because reading only a block's count can set an error. */
export async function readIdentity(bus: PagedBus): Promise<ChipIdentity> {
  const text = async (code: number): Promise<string | undefined> =>
    blockText(await readIfPresent(bus, () => bus.link.readBlock(code)));
  const identity = {
    manufacturer: await text(PmbusCommand.mfrId),
    model: await text(PmbusCommand.mfrModel),
    firmware: await text(PmbusCommand.mfrRevision),
    serial: await text(PmbusCommand.mfrSerial),
  };
  const details = Object.entries({
    location: await text(PmbusCommand.mfrLocation),
    date: await text(PmbusCommand.mfrDate),
    ic_device: await text(PmbusCommand.icDeviceId),
    ic_revision: await text(PmbusCommand.icDeviceRevision),
  }).filter((entry): entry is [string, string] => entry[1] !== undefined);
  return { ...identity, details: Object.fromEntries(details) };
}

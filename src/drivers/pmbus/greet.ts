import { I2cError } from '../../transport/i2c/backend.js';
import { orNull } from '../../transport/i2c/link.js';
import type { Bus } from './bus.js';
import { blockText, type Chip, type Identity, type Kit } from './chip.js';
import { Command } from './commands.js';
import { hpAdvice, type Options } from './options.js';
import { readIfPresent } from './prober.js';
import { steady } from './steady.js';

function silence({ address }: Options, failure: string): Error {
  const hints = ['check the wiring, the pull-ups and "address"'];
  if (address >> 3 === 0x58 >> 3) hints.push(hpAdvice);
  if (address === 0x38 || address === 0x39) hints.push('a Supermicro supply has its PMBus at 0x3c or 0x3d');
  return new Error(`no PMBus status can be read (${failure}); ${hints.join('; ')}`);
}

/** Finds which status register the chip answers. */
async function findStatus({ bus, options }: Kit): Promise<void> {
  let failure = 'all ones';
  for (const word of [true, true, false]) {
    bus.hasStatusWord = word;
    try {
      if ((await (word ? bus.word(Command.statusWord) : bus.byte(Command.statusByte))) !== null) return;
    } catch (error) {
      if (!(error instanceof I2cError)) throw error;
      failure = error.message;
    }
  }
  throw silence(options, failure);
}

/** The first words with a chip, all of them reads. Sets up PEC and status, and returns CAPABILITY. */
export async function greet(kit: Kit, chip: Chip): Promise<number> {
  const { bus, options } = kit;
  const { link } = bus;
  if (options.pec === 'on' && !link.can('pec')) throw new Error('this I²C adapter has no PEC; remove "pec: on"');
  await findStatus(kit);
  const read = (): Promise<number | null> => readIfPresent(bus, () => bus.byte(Command.capability));
  const capability = (chip.noCapability ? null : await steady(read)) ?? 0;
  link.pec = options.pec === 'on' || (options.pec === 'auto' && (capability & 0x80) !== 0 && link.can('pec'));
  if (link.pec && (await orNull(bus.status())) === null) {
    throw new Error('the chip answers, but not with valid checksums; check the wiring, or set "pec: off"');
  }
  return capability;
}

/** WRITE_PROTECT, or null if the chip lacks it. Other values than the standard's are the filler of such a chip. */
export async function readProtection(bus: Bus): Promise<number | null> {
  const level = await steady(() => readIfPresent(bus, () => bus.byte(Command.writeProtect)));
  return level !== null && [0x00, 0x20, 0x40, 0x80].includes(level & 0xfc) ? level : null;
}

/** The pages of a chip that has no table. Each is written and read back, until one is not taken. */
export async function findPages({ bus, options }: Kit): Promise<number[]> {
  const { pages, page_list } = options;
  if (page_list) return page_list;
  if (pages && pages > 1) return Array.from({ length: pages }, (_, page) => page);
  const present = await readIfPresent(bus, () => bus.link.readByte(Command.page));
  if (present === null) return [0];
  if (pages) {
    // Someone left it on another page, so it has more than the one that is wanted.
    bus.paged = present !== 0 && present !== 0xff;
    return [0];
  }

  const found = [0];
  while (found.length < 32) {
    if (!(await bus.trySelect(found.length)) && !(await retrySelect(bus, found.length))) break;
    found.push(found.length);
  }
  // A chip with no PAGE at all may read as ones. Any other has to come back.
  if (!(await bus.trySelect(0)) && present < 32 && !(await retrySelect(bus, 0))) {
    throw new Error(`the chip does not return to page 0; if it is write-protected, set "page_list: [${present}]"`);
  }
  return found;
}

async function retrySelect(bus: Bus, page: number): Promise<boolean> {
  await bus.ping();
  return bus.trySelect(page);
}

/** Being printable is check enough. The status would not do: reading a block's count alone can upset it. */
export async function readIdentity(bus: Bus): Promise<Identity> {
  const text = async (code: number): Promise<string | undefined> =>
    blockText(await readIfPresent(bus, () => bus.link.readBlock(code)));
  const identity = {
    manufacturer: await text(Command.mfrId),
    model: await text(Command.mfrModel),
    firmware: await text(Command.mfrRevision),
    serial: await text(Command.mfrSerial),
  };
  const details = Object.entries({
    location: await text(Command.mfrLocation),
    date: await text(Command.mfrDate),
    ic_device: await text(Command.icDeviceId),
    ic_revision: await text(Command.icDeviceRevision),
  }).filter((entry): entry is [string, string] => entry[1] !== undefined);
  return { ...identity, details: Object.fromEntries(details) };
}

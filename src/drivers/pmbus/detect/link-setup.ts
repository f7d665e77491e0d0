import { hexCode, I2cError } from '../../../transport/i2c/backend.js';
import { orNull } from '../../../transport/i2c/link.js';
import type { ChipProfile, DetectionTarget } from '../chips/profile.js';
import { hpAdvice, isEepromAddress, type Options } from '../options/options.js';
import { quantities } from '../standard/quantities.js';
import { PmbusCommand } from '../wire/commands.js';
import type { PagedBus } from '../wire/paged-bus.js';
import { readIfPresent, readUntilAgreed } from '../wire/verified-reads.js';

function notPmbusError({ address }: Options, failure: string): Error {
  const hints = ['check the wiring, the pull-ups and "address"'];
  if (address >> 3 === 0x58 >> 3) hints.push(hpAdvice);
  if (address === 0x38 || address === 0x39) hints.push('a Supermicro supply has its PMBus at 0x3c or 0x3d');
  return new Error(`no PMBus status can be read (${failure}); ${hints.join('; ')}`);
}

/** Finds whether the chip has STATUS_WORD or STATUS_BYTE. Returns the status, or the reason why neither was read. */
async function findStatus(bus: PagedBus): Promise<number | string> {
  let failure = 'all ones';
  for (const word of [true, true, false]) {
    bus.hasStatusWord = word;
    try {
      const status = await (word ? bus.word(PmbusCommand.statusWord) : bus.byte(PmbusCommand.statusByte));
      if (status !== null) return status;
    } catch (error) {
      if (!(error instanceof I2cError)) throw error;
      failure = error.message;
    }
  }
  return failure;
}

/** Recognises an HP supply, which answers every request that it does not understand with the same byte. */
async function repeatsOneByte(bus: PagedBus, byte: number): Promise<boolean> {
  for (const code of [PmbusCommand.revision, PmbusCommand.capability, PmbusCommand.voutMode]) {
    if (byte === 0 || (await orNull(bus.byte(code))) !== byte) return false;
  }
  return true;
}

/** A supply may have been left on a page that has no status. PAGE is written only if it reads as a valid page. */
async function returnToPageZero({ bus, options }: DetectionTarget): Promise<void> {
  const readPage = (): Promise<number | null> => orNull(bus.byte(PmbusCommand.page));
  const page = await readPage();
  if (!page || (page >= 32 && !options.page_list?.includes(page)) || page !== (await readPage())) return;
  // It is not yet known whether the chip requires PEC, so both ways are tried.
  for (const pec of options.pec !== 'off' && bus.link.supports('pec') ? [false, true] : [false]) {
    bus.link.pec = pec;
    if (await bus.trySelect(0)) break;
  }
  bus.link.pec = false;
}

/** Finds a reading that the chip answers. A word of two equal bytes may be filler, unless the config lists it. */
async function findPingCode({ bus, options }: DetectionTarget): Promise<number | undefined> {
  for (const name of options.readings ?? (['vout', 'iout'] as const)) {
    const { code } = quantities[name];
    const word = await orNull(bus.word(code));
    if (word !== null && (word >> 8 !== (word & 0xff) || options.readings)) return code;
  }
  return undefined;
}

/** Checks that a PMBus chip answers at the address, and chooses the register that `ping` reads. */
async function verifyPmbusChip(target: DetectionTarget): Promise<void> {
  const { bus, options, context } = target;
  const { address } = options;
  let status = await findStatus(bus);
  // These addresses may hold an EEPROM or a Supermicro supply's older protocol, which must not be sent PAGE.
  const mayBeOther = isEepromAddress(address) || address === 0x38 || address === 0x39;
  if (typeof status === 'string' && !mayBeOther) {
    await returnToPageZero(target);
    const pingCode = await findPingCode(target);
    // The chip counts as having no status only if the status still fails while a reading answers.
    status = await findStatus(bus);
    if (typeof status === 'string' && pingCode !== undefined && (await orNull(bus.word(pingCode))) !== null) {
      bus.pingCode = pingCode;
      return context.warn('it has no status register, so it shows no alarms, and a register that answers is believed');
    }
  }
  if (typeof status === 'string') throw notPmbusError(options, status);
  const byte = status & 0xff;
  if (await repeatsOneByte(bus, byte)) throw notPmbusError(options, `every command is answered with ${hexCode(byte)}`);
}

/** Makes first contact with a chip: finds its status register and turns PEC on or off. Returns CAPABILITY. */
export async function setUpLink(target: DetectionTarget, chip: ChipProfile): Promise<number> {
  const { bus, options } = target;
  const { link } = bus;
  await verifyPmbusChip(target);
  if (options.pec === 'on' && !link.supports('pec')) throw new Error('this I²C adapter has no PEC; remove "pec: on"');
  const read = (): Promise<number | null> => readIfPresent(bus, () => bus.byte(PmbusCommand.capability));
  const capability = (chip.noCapability ? null : await readUntilAgreed(read)) ?? 0;
  link.pec = options.pec === 'on' || (options.pec === 'auto' && (capability & 0x80) !== 0 && link.supports('pec'));
  if (link.pec && (await orNull(bus.pingCode ? link.readWord(bus.pingCode) : bus.status())) === null) {
    throw new Error('the chip answers, but not with valid checksums; check the wiring, or set "pec: off"');
  }
  return capability;
}

/** Reads WRITE_PROTECT, or null if the chip lacks it. A non-standard value is filler from a chip that lacks it. */
export async function readProtection(bus: PagedBus): Promise<number | null> {
  const level = await readUntilAgreed(() => readIfPresent(bus, () => bus.byte(PmbusCommand.writeProtect)));
  return level !== null && [0x00, 0x20, 0x40, 0x80].includes(level & 0xfc) ? level : null;
}

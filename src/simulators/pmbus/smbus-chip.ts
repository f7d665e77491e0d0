import { pec } from '../../codecs/pec.js';
import { hexBytes } from '../../util/text.js';
import type { I2cChip } from '../i2c.js';

export interface SimulatedRegister {
  /** Bytes of data: 0 for a command that has none. */
  size: 0 | 1 | 2 | 'block';
  /** Returns the data, without count or checksum. A process call gets its arguments. */
  read?: (args: readonly number[]) => readonly number[] | undefined;
  /** Returns false for data that the chip does not accept. */
  write?: (data: readonly number[]) => boolean;
}

export interface Write {
  page: number;
  code: number;
  data: readonly number[];
  /** `select`: a page, pin or fan was chosen. `clear`: latches were cleared. `change`: anything else. */
  kind: 'select' | 'clear' | 'change';
}

export const cml = { badCommand: 0x80, badData: 0x40, badPec: 0x20, other: 0x02 };

const range = (from: number, to: number): number[] => Array.from({ length: to - from + 1 }, (_, at) => from + at);

/** A write to these codes can erase flash, change a voltage or change a protection. No monitor may do that. */
const forbiddenWrites = new Set([
  ...[0x02, 0x05, 0x07, 0x08, 0x1b, 0x41, 0x45, 0x47, 0x48, 0x49, 0x4c, 0x50, 0x54, 0x56, 0x5a, 0x5c, 0x69],
  ...[range(0x10, 0x18), range(0x20, 0x2b), range(0x32, 0x39), range(0x5e, 0x66), range(0x99, 0x9e)].flat(),
  ...range(0xb0, 0xff),
]);

/** Commands that have no data, so that even a read triggers them. */
const sendOnlyCodes = [0x03, 0x11, 0x12, 0x15, 0x16, 0xd9];

/** The SMBus layer of a simulated chip. It checks lengths, checksums and timing, and records forbidden commands. */
export abstract class SmbusChip implements I2cChip {
  /** `required`: a write without a checksum is acknowledged and dropped. */
  pec: 'none' | 'optional' | 'required' = 'none';
  /** The reply to an unknown command. `checked-ones` has a valid checksum. It and `silent-ones` set no CML bit. */
  absent: 'nack' | 'ones' | 'silent-ones' | 'checked-ones' | 'junk' = 'nack';
  /** Commands whose reply has a wrong checksum. */
  readonly badPecCodes = new Set<number>();
  /** The minimum pauses in milliseconds between transactions, and after a write. */
  gap = 0;
  writeGap = 0;
  page = 0;
  /** Each forbidden command or timing violation. A test should end with none. */
  readonly violations: string[] = [];
  /** Sees every well-formed write, whether or not it is then accepted. */
  onWrite: (write: Write) => void = () => {};
  /** The manufacturer-specific codes that may be written, with the kind of each write. */
  protected readonly mfrWrites = new Map<number, Write['kind']>();
  #busyUntil = -Infinity;

  abstract restart(): void;
  protected abstract findRegister(code: number): SimulatedRegister | undefined;
  protected abstract latchCmlError(bits: number): void;
  protected abstract isProtected(code: number): boolean;

  receive(address: number, bytes: readonly number[]): boolean {
    const [code = 0, ...rest] = bytes;
    this.#checkPause(Math.max(this.gap, this.writeGap));
    if (!this.mfrWrites.has(code) && forbiddenWrites.has(code)) {
      this.violations.push(`forbidden write ${hexBytes(bytes)}`);
    }
    const register = this.findRegister(code);
    if (!register?.write) return this.#answerUnknown() !== undefined;

    const size = register.size === 'block' ? 1 + (rest[0] ?? 0) : register.size;
    const hasPec = this.pec !== 'none' && rest.length === size + 1;
    if (!hasPec && rest.length !== size) return this.#refuse(cml.badData);
    if (hasPec && pec([address << 1, ...bytes]) !== 0) return this.#refuse(cml.badPec);
    if (!hasPec && this.pec === 'required') return !this.#refuse(cml.badPec);

    const data = rest.slice(register.size === 'block' ? 1 : 0, size);
    const clears = code === 0x03 || (code >= 0x78 && code <= 0x82);
    const kind = this.mfrWrites.get(code) ?? (code === 0x00 ? 'select' : clears ? 'clear' : 'change');
    this.onWrite({ page: this.page, code, data, kind });
    // A protected or rejected write is still acknowledged, so only reading back reveals it.
    if (!this.isProtected(code) && !register.write(data)) this.latchCmlError(cml.badData);
    return true;
  }

  answer(address: number, request: readonly number[], length: number): number[] | undefined {
    const [code = 0, , ...args] = request;
    this.#checkPause(this.gap);
    if (sendOnlyCodes.includes(code)) this.violations.push(`read of ${hexBytes([code])}, which acts on its code alone`);
    const register = this.findRegister(code);
    const data = register?.read?.(args);
    if (!register || !data) {
      if (this.absent === 'checked-ones') return this.#withPec(address, request, this.#answerUnknown());
      // With a checksum, the host takes two bytes for a byte and three for a word.
      const filler = this.#answerUnknown()?.slice(0, this.pec !== 'none' && length === 2 ? 1 : 2);
      return this.absent === 'junk' ? this.#withPec(address, request, filler) : filler;
    }
    const reply = register.size === 'block' ? [data.length, ...data] : [...data];
    if (register.size === 'block' && length < reply.length) this.latchCmlError(cml.other);
    return this.#withPec(address, request, reply);
  }

  #withPec(address: number, request: readonly number[], reply: number[] | undefined): number[] | undefined {
    if (!reply || this.pec === 'none') return reply;
    const checksum = pec([address << 1, ...request, (address << 1) | 1, ...reply]);
    return [...reply, this.badPecCodes.has(request[0] ?? 0) ? checksum ^ 0xff : checksum];
  }

  #answerUnknown(): number[] | undefined {
    if (this.absent !== 'silent-ones' && this.absent !== 'checked-ones') this.latchCmlError(cml.badCommand);
    if (this.absent === 'nack') return undefined;
    return this.absent === 'junk' ? [0x2a, 0xe3] : [0xff, 0xff];
  }

  #refuse(bits: number): false {
    this.latchCmlError(bits);
    return false;
  }

  #checkPause(quiet: number): void {
    if (performance.now() < this.#busyUntil) this.violations.push('a transaction came too soon after the last');
    if (quiet > 0) this.#busyUntil = performance.now() + quiet;
  }
}

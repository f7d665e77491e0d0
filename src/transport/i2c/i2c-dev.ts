import { closeSync, constants, openSync } from 'node:fs';
import { endianness } from 'node:os';
import { advice } from '../../util/advice.js';
import { codeOf, messageOf } from '../../util/errors.js';
import { lock } from '../../util/lock.js';
import { SerialQueue } from '../../util/queue.js';
import {
  I2cError,
  maxSmbusBlockLength,
  ownedByKernelMessage,
  type Ability,
  type I2cFailure,
  type I2cPort,
  type Transaction,
  type TransactionType,
} from './backend.js';
import { ErrnoError, loadIoctls, type Ioctls } from './ioctl.js';

/** From linux/i2c.h: each transaction's direction, size code and functionality bit. */
const types: Record<TransactionType, { reads: boolean; size: number; bit: number }> = {
  send: { reads: false, size: 1, bit: 0x40000 },
  readByte: { reads: true, size: 2, bit: 0x80000 },
  writeByte: { reads: false, size: 2, bit: 0x100000 },
  readWord: { reads: true, size: 3, bit: 0x200000 },
  writeWord: { reads: false, size: 3, bit: 0x400000 },
  readBlock: { reads: true, size: 5, bit: 0x1000000 },
  writeBlock: { reads: false, size: 5, bit: 0x2000000 },
  call: { reads: false, size: 7, bit: 0x8000 },
  readBytes: { reads: true, size: 8, bit: 0x4000000 },
};

const busyErrno = 16;

/** By errno number, since Node has no name for some. Adapters report a NACK as any of the first three. */
const failures: Partial<Record<number, I2cFailure>> = {
  5: 'nack',
  6: 'nack',
  121: 'nack',
  11: 'busy',
  [busyErrno]: 'busy',
  71: 'count',
  74: 'checksum',
  95: 'unsupported',
  110: 'timeout',
};

let ioctls: Ioctls | undefined;

/** The kernel runs one transfer at a time per bus anyway. With a queue, a stuck bus blocks one thread and not all. */
const busQueues = new Map<number, SerialQueue>();

/** Addresses that this process holds. A closed one stays here for as long as its last transfer runs. */
const openAddresses = new Set<string>();

let inFlight = 0;

export const anyInFlight = (): boolean => inFlight > 0;

function abilitiesOf(mask: number): Set<Ability> {
  const bits = [['plain', 1], ['pec', 8], ...Object.entries(types).map(([type, { bit }]) => [type, bit])];
  return new Set((bits as [Ability, number][]).filter(([, bit]) => mask & bit).map(([ability]) => ability));
}

/** The kernel holds a word in the machine's byte order. */
function swapIfBigEndian(type: TransactionType, bytes: Buffer): void {
  if (type.endsWith('Word') && endianness() === 'BE') bytes.subarray(0, 2).swap16();
}

class I2cDev implements I2cPort {
  readonly abilities: ReadonlySet<Ability>;
  #closed = false;
  #pending = 0;

  constructor(
    private readonly ioctls: Ioctls,
    private readonly fd: number,
    private readonly address: number,
    private readonly queue: SerialQueue,
    private readonly release: () => void,
  ) {
    this.#claim();
    this.abilities = abilitiesOf(ioctls.functions(fd));
  }

  async transfer(bytes: readonly number[], length: number): Promise<Buffer> {
    const reply = Buffer.alloc(length);
    const messages = [{ addr: this.address, flags: 0, len: bytes.length, buf: Buffer.from(bytes) }];
    if (length > 0) messages.push({ addr: this.address, flags: 1, len: length, buf: reply });
    const sent = await this.#run(() => this.ioctls.transfer(this.fd, messages));
    if (sent !== messages.length) throw new I2cError('nack');
    return reply;
  }

  async smbus({ type, command, data, length, pec }: Transaction): Promise<Buffer> {
    const { reads, size } = types[type];
    const counted = size >= types.readBlock.size;
    const union = Buffer.alloc(maxSmbusBlockLength + 2);
    union.set(counted ? [type === 'readBytes' ? length : data.length, ...data] : data);
    swapIfBigEndian(type, union);
    await this.#run(() => {
      this.ioctls.setPec(this.fd, pec);
      return this.ioctls.smbus(this.fd, { read_write: Number(reads), command, size, data: union });
    });
    swapIfBigEndian(type, union);
    if (!reads && type !== 'call') return Buffer.alloc(0);
    return counted ? union.subarray(1, 1 + union.readUInt8(0)) : union.subarray(0, length);
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    if (this.#pending === 0) this.release();
  }

  #claim(): void {
    try {
      this.ioctls.claim(this.fd, this.address);
    } catch (error) {
      const owned = error instanceof ErrnoError && error.errno === busyErrno;
      throw new Error(owned ? ownedByKernelMessage : `this is no I²C adapter (${messageOf(error)})`, { cause: error });
    }
  }

  async #run(ioctl: () => Promise<number>): Promise<number> {
    if (this.#closed) throw new Error('the bus was closed');
    this.#pending++;
    try {
      return await this.queue.run(async () => {
        if (this.#closed) throw new Error('the bus was closed');
        // A kernel driver can bind at any time, and only this call tells. It sends nothing.
        this.#claim();
        inFlight++;
        try {
          return await ioctl();
        } finally {
          inFlight--;
        }
      });
    } catch (error) {
      if (!(error instanceof ErrnoError)) throw error;
      const failure = failures[error.errno];
      throw failure ? new I2cError(failure) : new Error(`the I²C adapter failed (${error.message})`, { cause: error });
    } finally {
      if (--this.#pending === 0 && this.#closed) this.release();
    }
  }
}

function openAdapter(path: string): number {
  try {
    return openSync(path, constants.O_RDWR);
  } catch (error) {
    const causes: Partial<Record<string, string>> = {
      ENOENT: `${path} does not exist; ${advice({ usual: 'run "modprobe i2c-dev", enable I²C (on a Pi, dtparam=i2c_arm=on)', addon: 'enable I²C in Home Assistant OS' })}, and check "bus"`,
      EACCES: `no permission to open ${path}; run as a member of the group that owns it, usually i2c`,
      EPERM: `this container or service may not open ${path}; ${advice({ usual: 'give it the device rule "c 89:* rw"', addon: 'use one of the buses 0 to 15, and restart the add-on' })}`,
    };
    throw new Error(causes[codeOf(error) ?? ''] ?? `cannot open ${path}: ${messageOf(error)}`, { cause: error });
  }
}

/** Opens and locks one address on `/dev/i2c-N`. */
export async function openI2cDev(bus: number, address: number): Promise<I2cPort> {
  const name = `i2c:${bus}:${address}`;
  if (openAddresses.has(name)) throw new Error('an earlier transfer is still stuck; check for a line that is held low');
  const fd = openAdapter(`/dev/i2c-${bus}`);
  openAddresses.add(name);
  let unlock: (() => void) | undefined;
  const release = (): void => {
    openAddresses.delete(name);
    closeSync(fd);
    unlock?.();
  };
  try {
    ioctls ??= loadIoctls();
    unlock = await lock(name);
    const queue = busQueues.get(bus) ?? new SerialQueue();
    busQueues.set(bus, queue);
    return new I2cDev(ioctls, fd, address, queue, release);
  } catch (error) {
    release();
    throw error;
  }
}

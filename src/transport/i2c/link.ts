import { messageOf } from '../../util/errors.js';
import type { Log } from '../../util/log.js';
import { hexBytes } from '../../util/text.js';
import { sleep, withTimeout } from '../../util/time.js';
import { I2cError, type Ability, type I2cPort, type Transaction, type TransactionType } from './backend.js';
import { BlockLengthError, transactOverI2c, transactOverSmbus } from './framing.js';

const maxAttempts = 3;

export interface SmbusLinkOptions {
  address: number;
  /** Milliseconds after which a transfer counts as stuck. The adapter's own timeout usually comes first. */
  timeout: number;
  /** Milliseconds of silence after any transaction, and after a write. */
  gap: number;
  writeGap: number;
  /** Called before every transaction. It throws to stop one that must not be sent. */
  guard: (transaction: Transaction) => void;
  log: Log;
}

/** Makes SMBus transactions with one chip, with a write guard, pauses, PEC and retries. Calls must not overlap. */
export class SmbusLink {
  pec = false;
  /** The number of failed attempts, including those whose retry succeeded. */
  failures = 0;
  /** A retry has succeeded at least once, so a failure may come from noise and not from the chip. */
  noisy = false;
  #retrying = true;
  #plain: boolean;
  #quietUntil = 0;
  /** Knowing a block's length saves reading its count first. */
  readonly #blockLengths = new Map<number, number>();

  constructor(
    private readonly port: I2cPort,
    private readonly options: SmbusLinkOptions,
  ) {
    this.#plain = port.abilities.has('plain');
  }

  supports(ability: Ability): boolean {
    return this.#plain || (ability !== 'plain' && this.port.abilities.has(ability));
  }

  async readByte(command: number): Promise<number> {
    return (await this.#transact('readByte', command, [], 1)).readUInt8(0);
  }

  async readWord(command: number): Promise<number> {
    return (await this.#transact('readWord', command, [], 2)).readUInt16LE(0);
  }

  readBlock(command: number): Promise<Buffer> {
    return this.#transact('readBlock', command, [], this.#blockLengths.get(command) ?? 0);
  }

  /** Reads a reply that has no count byte and no checksum. */
  readBytes(command: number, length: number): Promise<Buffer> {
    return this.#transact('readBytes', command, [], length);
  }

  /** A block process call whose reply should have `length` bytes. */
  call(command: number, data: readonly number[], length: number): Promise<Buffer> {
    return this.#transact('call', command, data, length);
  }

  async send(command: number): Promise<void> {
    await this.#transact('send', command, [], 0);
  }

  async writeByte(command: number, byte: number): Promise<void> {
    await this.#transact('writeByte', command, [byte], 0);
  }

  async writeWord(command: number, word: number): Promise<void> {
    await this.#transact('writeWord', command, [word & 0xff, word >> 8], 0);
  }

  async writeBlock(command: number, data: readonly number[]): Promise<void> {
    await this.#transact('writeBlock', command, data, 0);
  }

  /** Runs `work` with no retries, for a caller that retries by itself. */
  async withoutRetries<T>(work: () => Promise<T>): Promise<T> {
    this.#retrying = false;
    try {
      return await work();
    } finally {
      this.#retrying = true;
    }
  }

  async withoutPec<T>(work: () => Promise<T>): Promise<T> {
    const { pec } = this;
    this.pec = false;
    try {
      return await work();
    } finally {
      this.pec = pec;
    }
  }

  /** Delays the next transaction until `ms` from now. */
  pause(ms: number): void {
    if (ms > 0) this.#quietUntil = Math.max(this.#quietUntil, performance.now() + ms);
  }

  close(): void {
    this.port.close();
  }

  async #transact(type: TransactionType, command: number, data: readonly number[], length: number): Promise<Buffer> {
    const transaction = { type, command, data, length, pec: this.pec };
    this.options.guard(transaction);
    let resized = false;
    for (let attempt = 1; ;) {
      try {
        const reply = await this.#attempt(transaction);
        this.noisy ||= attempt > 1;
        return reply;
      } catch (error) {
        if (!(error instanceof I2cError)) throw error;
        if (error instanceof BlockLengthError && type === 'readBlock') {
          this.#blockLengths.set(command, (transaction.length = error.length));
          // The first read of a block only finds its length, so it does not count as a failure.
          if (!resized) {
            resized = true;
            continue;
          }
        }
        // The first CP2112 claims plain I²C, but cannot read after a write. Its SMBus calls work.
        if (error.failure === 'unsupported' && this.#plain && this.port.abilities.has(type)) {
          this.#plain = false;
          continue;
        }
        this.failures++;
        // A timeout is retried too: that is how a CP2112 reports a missing acknowledgement.
        if (error.failure === 'unsupported' || !this.#retrying || attempt === maxAttempts) throw error;
        this.pause(2 * attempt++);
      }
    }
  }

  async #attempt(transaction: Transaction): Promise<Buffer> {
    const { port } = this;
    const { address, timeout, gap, writeGap } = this.options;
    // A timer can fire early.
    while (performance.now() < this.#quietUntil) await sleep(Math.ceil(this.#quietUntil - performance.now()));
    try {
      const sent = this.#plain ? transactOverI2c(port, address, transaction) : transactOverSmbus(port, transaction);
      const reply = await withTimeout(timeout, sent, undefined);
      if (!reply) {
        // The stuck transfer may still reach the chip and change its page, so the port cannot be used again.
        port.close();
        throw new Error(`a transfer is stuck after ${timeout} ms; check the wiring and pull-ups, or raise "timeout"`);
      }
      this.#trace(transaction, reply);
      return reply;
    } catch (error) {
      this.#trace(transaction, error instanceof BlockLengthError ? `count ${error.length}` : messageOf(error));
      throw error;
    } finally {
      this.pause(transaction.type.startsWith('read') ? gap : Math.max(gap, writeGap));
    }
  }

  #trace({ type, command, data }: Transaction, outcome: Buffer | string): void {
    const { log } = this.options;
    if (!log.isLevelEnabled('debug')) return;
    log.debug(
      `i2c ${type} ${hexBytes([command, ...data])}: ${typeof outcome === 'string' ? outcome : hexBytes(outcome) || 'ok'}`,
    );
  }
}

/** Resolves to the result, or to null if the transaction failed. An error that ends the connection still throws. */
export async function orNull<T>(work: Promise<T>): Promise<T | null> {
  try {
    return await work;
  } catch (error) {
    if (error instanceof I2cError) return null;
    throw error;
  }
}

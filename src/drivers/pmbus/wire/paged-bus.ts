import { I2cError } from '../../../transport/i2c/backend.js';
import { orNull, type SmbusLink } from '../../../transport/i2c/link.js';
import { PmbusCommand } from './commands.js';

/** The chip was not on the selected page. Like a failed transaction, this loses readings but not the connection. */
export class WrongPageError extends I2cError {
  constructor(page: number) {
    super('nack');
    this.message = `the chip does not stay on page ${page}`;
  }
}

/** Reads and writes one chip's registers, selecting the page and verifying it. */
export class PagedBus {
  /** A chip with one page is never sent PAGE. */
  paged = false;
  /** False for a chip that has STATUS_BYTE only. */
  hasStatusWord = true;
  /** For a chip with no status register at all, the code of a reading that `ping` reads instead. */
  pingCode: number | undefined;
  /** The pages on which the status cannot be read, although the chip has it on others. */
  readonly pagesWithoutStatus = new Set<number>();
  #page = 0;

  constructor(
    readonly link: SmbusLink,
    private readonly pageDelay: number,
  ) {}

  /** Null for all ones, which is what an absent register reads as. */
  async byte(code: number): Promise<number | null> {
    const byte = await this.link.readByte(code);
    return byte === 0xff ? null : byte;
  }

  async word(code: number): Promise<number | null> {
    const word = await this.link.readWord(code);
    return word === 0xffff ? null : word;
  }

  hasStatus(page: number): boolean {
    return this.pingCode === undefined && !this.pagesWithoutStatus.has(page);
  }

  /** Reads STATUS_WORD or STATUS_BYTE. All ones is a failure here, because the register is known to exist. */
  async status(): Promise<number> {
    const status = await (this.hasStatusWord ? this.word(PmbusCommand.statusWord) : this.byte(PmbusCommand.statusByte));
    if (status === null) throw new I2cError('nack');
    return status;
  }

  /** Throws if the chip is gone. Some converters also need this read to recover from a command they lack. */
  async ping(): Promise<void> {
    try {
      if (this.hasStatus(this.#page)) await this.status();
      else if (this.paged || this.pingCode === undefined) await this.link.readByte(PmbusCommand.page);
      else await this.link.readWord(this.pingCode);
    } catch (error) {
      if (!(error instanceof I2cError)) throw error;
      throw new Error(`the chip stopped answering (${error.message}); check its power and wiring`, { cause: error });
    }
  }

  /** Writes PAGE, and returns whether it reads back as `page`. */
  async trySelect(page: number): Promise<boolean> {
    await this.#writePage(page);
    return this.#isOn(page);
  }

  async select(page: number): Promise<void> {
    if (this.paged && !(await this.trySelect(page)) && !(await this.trySelect(page))) throw new WrongPageError(page);
  }

  /**
   * Runs reads on a page. PAGE is read back after them, not before: at the same cost, that also catches a chip
   * that restarted in between, or whose page another bus master changed.
   */
  async read<T>(page: number, reads: () => Promise<T>): Promise<T> {
    if (!this.paged) return reads();
    for (let attempt = 0; attempt < 2; attempt++) {
      await this.#writePage(page);
      const result = await reads();
      if (await this.#isOn(page)) return result;
    }
    throw new WrongPageError(page);
  }

  /** Runs work that writes, and verifies the page before and after. Unlike reads, the work is never repeated. */
  async writeOnPage<T>(page: number, work: () => Promise<T>): Promise<T> {
    await this.select(page);
    const result = await work();
    await this.expectPage(page);
    return result;
  }

  async expectPage(page: number): Promise<void> {
    if (this.paged && !(await this.#isOn(page))) throw new WrongPageError(page);
  }

  /** Writes one register. The page is verified before a retry, since the chip may have restarted on another page. */
  async write(page: number, write: (link: SmbusLink) => Promise<void>): Promise<void> {
    const { link } = this;
    for (let attempt = 1; ; attempt++) {
      try {
        return await link.withoutRetries(() => write(link));
      } catch (error) {
        if (!(error instanceof I2cError) || error.failure === 'unsupported' || attempt === 3) throw error;
        link.pause(2 * attempt);
        await this.expectPage(page);
      }
    }
  }

  async #writePage(page: number): Promise<void> {
    this.#page = page;
    // A failure is ignored and the read-back decides, since a write-protected chip refuses even its current page.
    await orNull(this.link.writeByte(PmbusCommand.page, page));
    this.link.pause(this.pageDelay);
  }

  async #isOn(page: number): Promise<boolean> {
    return (await orNull(this.link.readByte(PmbusCommand.page))) === page;
  }
}

import { orNull } from '../../../transport/i2c/link.js';
import type { SessionContext } from '../../driver.js';
import type { LatchedFaults } from '../device/latched-faults.js';
import { StatusCode } from '../wire/commands.js';
import type { PagedBus } from '../wire/paged-bus.js';
import { readIfPresent } from '../wire/verified-reads.js';

const cmlInWord = 0x02;
const badCommand = 0x80;

/** Tests whether registers exist. An absent one may return plausible data, so the "bad command" flag is checked too. */
export class Prober {
  /** The status check was abandoned, because it needs a clear and latched faults had not reached the broker. */
  isIncomplete = false;
  #page = 0;
  #mayClear: boolean;
  #checksStatus: boolean;
  /** The page's "bad command" flag may still be set from an earlier probe. */
  #mayBeFlagged = true;

  constructor(
    private readonly bus: PagedBus,
    private readonly latches: LatchedFaults,
    private readonly context: SessionContext,
    statusCheck: boolean,
  ) {
    this.#mayClear = latches.mayClear;
    this.#checksStatus = latches.mayClear && statusCheck;
  }

  /** Selects a page and runs probes on it. */
  onPage<T>(page: number, probes: () => Promise<T>): Promise<T> {
    this.#page = page;
    this.#mayBeFlagged = true;
    return this.bus.writeOnPage(page, probes);
  }

  byte(code: number): Promise<number | null> {
    return this.probe(() => this.bus.byte(code));
  }

  word(code: number): Promise<number | null> {
    return this.probe(() => this.bus.word(code));
  }

  /** Returns the register's value, or null if the chip does not have the register. */
  async probe<T>(read: () => Promise<T | null>): Promise<T | null> {
    this.context.stopping.throwIfAborted();
    const value = await readIfPresent(this.bus, read);
    if (value === null) this.#mayBeFlagged = true;
    if (value === null || !this.#checksStatus || !this.bus.hasStatus(this.#page)) return value;
    if (!(await this.#isBadCommandFlagged())) {
      this.#mayBeFlagged = false;
      return value;
    }
    if (!this.#mayBeFlagged) {
      this.#mayBeFlagged = true;
      return null;
    }
    // The flag may be an old one, so clear it and probe again. Clearing only in this case saves a clear per probe.
    await this.#clearFlag();
    return this.probe(read);
  }

  /** Reads a register without checking the status. A flag that this sets is not attributed to the next probe. */
  readUnchecked<T>(read: () => Promise<T | null>): Promise<T | null> {
    this.#mayBeFlagged = true;
    return readIfPresent(this.bus, read);
  }

  /** Clears the communication errors that probing caused, so that the first poll does not show them as alarms. */
  async clearProbeErrors(): Promise<void> {
    const flagged: number[] = [];
    for (const page of this.#mayClear ? this.latches.registers.keys() : []) {
      if ((await this.bus.read(page, () => this.bus.status())) & cmlInWord) flagged.push(page);
    }
    if (flagged.length > 0) await this.#publishAndClear(flagged);
  }

  async #isBadCommandFlagged(): Promise<boolean> {
    if (!((await this.bus.status()) & cmlInWord)) return false;
    return (((await orNull(this.bus.byte(StatusCode.cml))) ?? badCommand) & badCommand) !== 0;
  }

  async #clearFlag(): Promise<void> {
    const cleared = await this.#publishAndClear([this.#page]);
    await this.bus.select(this.#page);
    this.#mayBeFlagged = false;
    if (!cleared) {
      this.isIncomplete = true;
      this.#checksStatus = false;
    } else if (await this.#isBadCommandFlagged()) {
      this.context.warn('its "bad command" flag cannot be cleared, so a register counts as present if it can be read');
      this.#checksStatus = false;
    }
  }

  async #publishAndClear(pages: readonly number[]): Promise<boolean> {
    // Another fault may latch during the wait for the broker, so this repeats until there is nothing new.
    while (await this.latches.reportUnpublished())
      if (!(await this.context.delivered())) return (this.#mayClear = false);
    await this.latches.clear(pages);
    return true;
  }
}

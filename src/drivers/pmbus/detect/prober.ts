import { orNull } from '../../../transport/i2c/link.js';
import type { SessionContext } from '../../driver.js';
import type { Latches } from '../device/latches.js';
import type { Bus } from '../wire/bus.js';
import { readIfPresent } from '../wire/careful-reads.js';
import { Status } from '../wire/commands.js';

const cmlInWord = 0x02;
const badCommand = 0x80;

/** Finds out which registers exist. An absent one may answer with plausible data, and only the status tells. */
export class Prober {
  /** The status check was given up because faults were waiting for the broker. */
  cutShort = false;
  #page = 0;
  #mayClear: boolean;
  #checking: boolean;
  /** The page may hold the mark of an earlier command that the chip lacks. */
  #marked = true;

  constructor(
    private readonly bus: Bus,
    private readonly latches: Latches,
    private readonly context: SessionContext,
    statusCheck: boolean,
  ) {
    this.#mayClear = latches.mayClear;
    this.#checking = latches.mayClear && statusCheck;
  }

  /** Runs probes on a page. */
  on<T>(page: number, probes: () => Promise<T>): Promise<T> {
    this.#page = page;
    this.#marked = true;
    return this.bus.change(page, probes);
  }

  byte(code: number): Promise<number | null> {
    return this.probe(() => this.bus.byte(code));
  }

  word(code: number): Promise<number | null> {
    return this.probe(() => this.bus.word(code));
  }

  async probe<T>(read: () => Promise<T | null>): Promise<T | null> {
    this.context.stopping.throwIfAborted();
    const value = await readIfPresent(this.bus, read);
    if (value === null) this.#marked = true;
    if (value === null || !this.#checking || !this.bus.hasStatus(this.#page)) return value;
    if (!(await this.#complains())) {
      this.#marked = false;
      return value;
    }
    if (!this.#marked) {
      this.#marked = true;
      return null;
    }
    // The complaint may be an old one. Clearing only now spares most probes a clear of their own.
    await this.#wipe();
    return this.probe(read);
  }

  /** Reads a register whatever the status then says, and leaves no complaint to be blamed on the next probe. */
  unchecked<T>(read: () => Promise<T | null>): Promise<T | null> {
    this.#marked = true;
    return readIfPresent(this.bus, read);
  }

  /** Clears the marks that probing left, so that the first poll does not show them as alarms. */
  async tidy(): Promise<void> {
    const marked: number[] = [];
    for (const page of this.#mayClear ? this.latches.registers.keys() : []) {
      if ((await this.bus.read(page, () => this.bus.status())) & cmlInWord) marked.push(page);
    }
    if (marked.length > 0) await this.#clear(marked);
  }

  async #complains(): Promise<boolean> {
    if (!((await this.bus.status()) & cmlInWord)) return false;
    return (((await orNull(this.bus.byte(Status.cml))) ?? badCommand) & badCommand) !== 0;
  }

  async #wipe(): Promise<void> {
    const cleared = await this.#clear([this.#page]);
    await this.bus.select(this.#page);
    this.#marked = false;
    if (!cleared) {
      this.cutShort = true;
      this.#checking = false;
    } else if (await this.#complains()) {
      this.context.warn('its "bad command" flag cannot be cleared, so a register counts as present if it can be read');
      this.#checking = false;
    }
  }

  async #clear(pages: readonly number[]): Promise<boolean> {
    // Another fault may come while the broker is asked.
    while (await this.latches.save()) if (!(await this.context.delivered())) return (this.#mayClear = false);
    await this.latches.clear(pages);
    return true;
  }
}

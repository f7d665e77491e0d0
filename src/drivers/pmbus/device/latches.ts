import { orNull } from '../../../transport/i2c/link.js';
import type { SessionContext } from '../../driver.js';
import {
  describeFaults,
  hasNew,
  latchedIn,
  merged,
  readStatus,
  withoutBusErrors,
  type Faults,
  type PageStatus,
  type StatusRegister,
} from '../standard/status.js';
import type { Bus } from '../wire/bus.js';
import { Command, Status } from '../wire/commands.js';

export const faultEvent = 'fault';

/** The faults that a chip has latched. None is cleared before it has been published. */
export class Latches {
  /** Each page's status registers. Detection narrows them to those that exist. */
  readonly registers = new Map<number, readonly StatusRegister[]>();
  /** Pages of which the config wants no status, so that their faults hold up no clearing. */
  readonly excluded = new Set<number>();
  /** PMBus 1.2 clears a single bit when it is written back, which cannot erase any other. */
  clearsSingleBits = false;
  /** The registers on which that was seen to work. Some supplies of PMBus 1.2 drop the write. */
  readonly #takeSingleBits = new Set<number>();
  /** What the latest poll showed. */
  readonly #shown = new Map<number, Faults>();
  /** What events have told since the last poll, and what that poll showed. */
  readonly #told = new Map<number, Faults>();
  /** Seen between polls, and perhaps cleared since. The next poll shows them. */
  readonly #carried = new Map<number, Faults>();
  /** What the next event will tell. */
  readonly #news: string[] = [];

  constructor(
    private readonly bus: Bus,
    private readonly context: SessionContext,
    /** Whether faults may be cleared without a command. */
    readonly mayClear: boolean,
  ) {}

  get anyShown(): boolean {
    return [...this.#shown.values()].some((faults) => faults.size > 0);
  }

  /** Reads the selected page's status. */
  read(page: number): Promise<PageStatus> {
    return readStatus(this.bus, this.#registersOf(page));
  }

  /** Takes a poll's status for a page, and returns it with what was carried over. */
  show(page: number, status: PageStatus | null): PageStatus | null {
    this.#shown.delete(page);
    if (!status) return null;
    const faults = latchedIn(status, this.#registersOf(page));
    this.#tell(page, faults);
    this.#told.set(page, faults);
    // Clearing would erase a register that could not be read, so it waits for a poll that can.
    if (![...status.values()].includes(null)) this.#shown.set(page, faults);
    for (const [code, value] of this.#carried.get(page) ?? []) status.set(code, (status.get(code) ?? 0n) | value);
    this.#carried.delete(page);
    return status;
  }

  /** Tells of the faults that no poll has shown, and keeps them for the next. Returns whether any was news. */
  async save(): Promise<boolean> {
    // The first page is read last, as it has the edges.
    for (const page of [...this.registers.keys()].reverse()) {
      const faults = withoutBusErrors(await this.#faultsOn(page));
      this.#tell(page, faults);
      if (hasNew(faults, this.#shown.get(page))) this.#carried.set(page, merged(this.#carried.get(page), faults));
    }
    return this.announce();
  }

  /** Sends one event for all that is new since the last, if anything is. */
  announce(): boolean {
    const status = this.#news.splice(0);
    if (status.length === 0) return false;
    this.context.log.info(`has latched ${status.join(', ')}`);
    this.context.emit({ event_type: faultEvent, status });
    return true;
  }

  /** Clears the given pages, whatever they hold. */
  async clear(pages: Iterable<number>): Promise<void> {
    for (const page of pages) await this.bus.change(page, () => this.#sendClear(page));
  }

  /** Clears what the last poll showed, unless that could erase something newer. That is then shown first. */
  async clearShown(): Promise<void> {
    const faulty = [...this.#shown].filter(([, faults]) => faults.size > 0);
    if (faulty.every(([page, faults]) => this.#clearableSingly(page, faults))) {
      let enough = true;
      for (const [page, faults] of faulty) {
        if (!(await this.bus.change(page, () => this.#clearSingly(page, faults)))) enough = false;
      }
      if (enough) return;
    }
    // On some chips CLEAR_FAULTS clears every page.
    for (const page of this.registers.keys()) {
      if (this.excluded.has(page) || this.registers.size === 1) continue;
      this.context.stopping.throwIfAborted();
      const status = await this.bus.read(page, () => this.read(page));
      if (this.#hasUnshown(page, status)) return;
    }
    for (const [page] of faulty) {
      await this.bus.select(page);
      if (this.#hasUnshown(page, await this.read(page)) || (await this.#commonHasUnshown(page))) return;
      await this.#sendClear(page);
    }
  }

  #registersOf(page: number): readonly StatusRegister[] {
    return this.registers.get(page) ?? [];
  }

  async #faultsOn(page: number): Promise<Faults> {
    const status = await this.bus.read(page, () => this.read(page));
    const word = status.get(Status.word) ?? 0n;
    // Other faults at least show in the word, and come back if they last. An edge would be gone without a trace.
    for (const { name, code, pointer, edges } of this.#registersOf(page)) {
      if (edges && word & pointer && status.get(code) === null) {
        throw new Error(`${name} cannot be read, and clearing would erase the fault in it; check the wiring`);
      }
    }
    return latchedIn(status, this.#registersOf(page));
  }

  #tell(page: number, faults: Faults): void {
    const real = withoutBusErrors(faults);
    if (!hasNew(real, this.#told.get(page))) return;
    this.#told.set(page, merged(this.#told.get(page), real));
    this.#news.push(...describeFaults(real, this.#registersOf(page)).map((text) => `page ${page} ${text}`));
  }

  #hasUnshown(page: number, status: PageStatus): boolean {
    const faults = latchedIn(status, this.#registersOf(page));
    return [...status.values()].includes(null) || hasNew(withoutBusErrors(faults), this.#shown.get(page));
  }

  /** An edge never comes back, so those are the last thing read before a clear. */
  async #commonHasUnshown(selected: number): Promise<boolean> {
    for (const [page, registers] of this.registers) {
      for (const { code, edges, read } of page === selected || this.excluded.has(page) ? [] : registers) {
        if (read && edges && (await read(this.bus)) & edges & ~(this.#shown.get(page)?.get(code) ?? 0n)) return true;
      }
    }
    return false;
  }

  #clearableSingly(page: number, faults: Faults): boolean {
    const details = this.#registersOf(page).filter(({ code }) => faults.has(code));
    const explained = details.reduce((mask, { pointer }) => mask | pointer, 0n);
    const unexplained = (faults.get(Status.word) ?? 0n) & ~explained;
    return this.clearsSingleBits && unexplained === 0n && details.every(({ read }) => !read);
  }

  /** False if a bit survived, and not for certain because its cause lasts. */
  async #clearSingly(page: number, faults: Faults): Promise<boolean> {
    const { bus } = this;
    let enough = true;
    for (const [code, value] of faults) {
      if (code === Status.word) continue;
      await orNull(bus.write(page, (link) => link.writeByte(code, Number(value))));
      if (this.#takeSingleBits.has(code)) continue;
      const left = await orNull(bus.byte(code));
      if (left !== null && !(BigInt(left) & value)) this.#takeSingleBits.add(code);
      else enough = false;
    }
    return enough;
  }

  #sendClear(page: number): Promise<void> {
    return this.bus.write(page, (link) => link.send(Command.clearFaults));
  }
}

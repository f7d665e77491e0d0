import { orNull } from '../../../transport/i2c/link.js';
import type { SessionContext } from '../../driver.js';
import {
  describeFaults,
  hasNewFaults,
  latchedFaults,
  mergeFaults,
  readStatus,
  withoutBusErrors,
  type Faults,
  type PageStatus,
  type StatusRegister,
} from '../standard/status.js';
import { PmbusCommand, StatusCode } from '../wire/commands.js';
import type { PagedBus } from '../wire/paged-bus.js';

export const faultEvent = 'fault';

/** Tracks, reports and clears the faults that a chip has latched. No fault is cleared before it is published. */
export class LatchedFaults {
  /** Each page's status registers. Detection narrows them to those that exist. */
  readonly registers = new Map<number, readonly StatusRegister[]>();
  /** Pages whose status the config excludes. Their faults do not delay the clearing of other pages. */
  readonly excluded = new Set<number>();
  /** From PMBus 1.2 on, writing a status bit back clears that bit alone, so no other fault can be lost. */
  clearsSingleBits = false;
  /** The registers on which clearing a single bit was seen to work. Some PMBus 1.2 supplies ignore the write. */
  readonly #singleBitRegisters = new Set<number>();
  /** By page, the faults that the latest poll published. */
  readonly #published = new Map<number, Faults>();
  /** By page, the faults that need no further event: those of the last poll, and those reported since. */
  readonly #reported = new Map<number, Faults>();
  /** By page, faults that were read between polls and may since have been cleared. The next poll publishes them. */
  readonly #carriedOver = new Map<number, Faults>();
  /** Descriptions of the faults for the next event. */
  readonly #pendingEvent: string[] = [];

  constructor(
    private readonly bus: PagedBus,
    private readonly context: SessionContext,
    /** Whether faults may be cleared without a command. */
    readonly mayClear: boolean,
  ) {}

  get hasPublishedFaults(): boolean {
    return [...this.#published.values()].some((faults) => faults.size > 0);
  }

  /** Reads the selected page's status. */
  read(page: number): Promise<PageStatus> {
    return readStatus(this.bus, this.#registersOf(page));
  }

  /** Records the status that a poll read on a page, and returns it with the faults that were read between polls. */
  recordPoll(page: number, status: PageStatus | null): PageStatus | null {
    this.#published.delete(page);
    if (!status) return null;
    const faults = latchedFaults(status, this.#registersOf(page));
    this.#queueEvent(page, faults);
    this.#reported.set(page, faults);
    // A clear would also erase a register that could not be read, so it waits for a poll that reads them all.
    if (![...status.values()].includes(null)) this.#published.set(page, faults);
    for (const [code, value] of this.#carriedOver.get(page) ?? []) status.set(code, (status.get(code) ?? 0n) | value);
    this.#carriedOver.delete(page);
    return status;
  }

  /** Reports the faults that no poll has published, and keeps them for the next poll. Returns whether any was new. */
  async reportUnpublished(): Promise<boolean> {
    // The first page holds the edge-triggered bits, so it is read last, closest to the clear that follows.
    for (const page of [...this.registers.keys()].reverse()) {
      const faults = withoutBusErrors(await this.#readFaults(page));
      this.#queueEvent(page, faults);
      if (hasNewFaults(faults, this.#published.get(page)))
        this.#carriedOver.set(page, mergeFaults(this.#carriedOver.get(page), faults));
    }
    return this.emitEvent();
  }

  /** Emits one event for all faults that are new since the last event. Returns whether there were any. */
  emitEvent(): boolean {
    const status = this.#pendingEvent.splice(0);
    if (status.length === 0) return false;
    this.context.log.info(`has latched ${status.join(', ')}`);
    this.context.emit({ event_type: faultEvent, status });
    return true;
  }

  /** Sends CLEAR_FAULTS to the given pages, whether or not their faults were published. */
  async clear(pages: Iterable<number>): Promise<void> {
    for (const page of pages) await this.bus.writeOnPage(page, () => this.#sendClear(page));
  }

  /** Clears the faults that the last poll published. If that could erase a newer fault, it waits for the next poll. */
  async clearPublished(): Promise<void> {
    const faulty = [...this.#published].filter(([, faults]) => faults.size > 0);
    if (faulty.every(([page, faults]) => this.#canClearBits(page, faults))) {
      let isCleared = true;
      for (const [page, faults] of faulty) {
        if (!(await this.bus.writeOnPage(page, () => this.#clearBits(page, faults)))) isCleared = false;
      }
      if (isCleared) return;
    }
    // On some chips CLEAR_FAULTS clears every page.
    for (const page of this.registers.keys()) {
      if (this.excluded.has(page) || this.registers.size === 1) continue;
      this.context.stopping.throwIfAborted();
      const status = await this.bus.read(page, () => this.read(page));
      if (this.#hasUnpublished(page, status)) return;
    }
    for (const [page] of faulty) {
      await this.bus.select(page);
      if (this.#hasUnpublished(page, await this.read(page)) || (await this.#hasUnpublishedEdges(page))) return;
      await this.#sendClear(page);
    }
  }

  #registersOf(page: number): readonly StatusRegister[] {
    return this.registers.get(page) ?? [];
  }

  async #readFaults(page: number): Promise<Faults> {
    const status = await this.bus.read(page, () => this.read(page));
    const word = status.get(StatusCode.word) ?? 0n;
    // Other faults at least show in STATUS_WORD and latch again if they last. An edge-triggered one would be lost.
    for (const { name, code, summaryBits, edges } of this.#registersOf(page)) {
      if (edges && word & summaryBits && status.get(code) === null) {
        throw new Error(`${name} cannot be read, and clearing would erase the fault in it; check the wiring`);
      }
    }
    return latchedFaults(status, this.#registersOf(page));
  }

  #queueEvent(page: number, faults: Faults): void {
    const real = withoutBusErrors(faults);
    if (!hasNewFaults(real, this.#reported.get(page))) return;
    this.#reported.set(page, mergeFaults(this.#reported.get(page), real));
    this.#pendingEvent.push(...describeFaults(real, this.#registersOf(page)).map((text) => `page ${page} ${text}`));
  }

  #hasUnpublished(page: number, status: PageStatus): boolean {
    const faults = latchedFaults(status, this.#registersOf(page));
    return [...status.values()].includes(null) || hasNewFaults(withoutBusErrors(faults), this.#published.get(page));
  }

  /** Checks the other pages' edge-triggered bits. They never latch again, so they are read just before a clear. */
  async #hasUnpublishedEdges(selected: number): Promise<boolean> {
    for (const [page, registers] of this.registers) {
      for (const { code, edges, read } of page === selected || this.excluded.has(page) ? [] : registers) {
        if (read && edges && (await read(this.bus)) & edges & ~(this.#published.get(page)?.get(code) ?? 0n))
          return true;
      }
    }
    return false;
  }

  #canClearBits(page: number, faults: Faults): boolean {
    const details = this.#registersOf(page).filter(({ code }) => faults.has(code));
    const explained = details.reduce((mask, { summaryBits }) => mask | summaryBits, 0n);
    const unexplained = (faults.get(StatusCode.word) ?? 0n) & ~explained;
    return this.clearsSingleBits && unexplained === 0n && details.every(({ read }) => !read);
  }

  /** Writes each fault bit back. Returns false if a bit stays set in a register where this is not known to work. */
  async #clearBits(page: number, faults: Faults): Promise<boolean> {
    const { bus } = this;
    let isCleared = true;
    for (const [code, value] of faults) {
      if (code === StatusCode.word) continue;
      await orNull(bus.write(page, (link) => link.writeByte(code, Number(value))));
      if (this.#singleBitRegisters.has(code)) continue;
      const remaining = await orNull(bus.byte(code));
      if (remaining !== null && !(BigInt(remaining) & value)) this.#singleBitRegisters.add(code);
      else isCleared = false;
    }
    return isCleared;
  }

  #sendClear(page: number): Promise<void> {
    return this.bus.write(page, (link) => link.send(PmbusCommand.clearFaults));
  }
}

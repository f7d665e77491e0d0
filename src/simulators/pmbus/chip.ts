import type { WordScale } from './scales.js';
import { SmbusChip, type SimulatedRegister } from './smbus-chip.js';
import { PageLatches } from './status.js';

/** The page number for a register that all pages share. */
export const allPages = -1;

export interface LimitSpec {
  code: number;
  value: number;
  /** The bit that it sets in the sensor's status register. */
  mask: number;
  low?: boolean;
}

export interface SensorSpec {
  page: number;
  code: number;
  scale: WordScale;
  value: number;
  status?: number;
  limits?: readonly LimitSpec[];
}

/** The stored value of a byte or word register. */
export interface Cell {
  value: number;
}

/** A simulated PMBus chip. Subclasses and tests define its registers one by one. */
export class PmbusChip extends SmbusChip {
  /** Whether CLEAR_FAULTS clears every page, and one STATUS_WORD covers them all. */
  hasSharedStatus = false;
  /** The sensors, by the key under which the bridge should publish each, such as `voltage/vout1`. */
  readonly sensors = new Map<string, SensorSpec>();
  readonly #registers = new Map<number, SimulatedRegister>();
  readonly #cells = new Map<number, Cell>();
  readonly #latches = new Map<number, PageLatches>();

  constructor(readonly pages: readonly number[] = [0]) {
    super();
    this.define(allPages, 0x03, { size: 0, write: () => this.clearFaults() });
    this.define(allPages, 0x78, { size: 1, read: () => [this.statusWord() & 0xff] });
    this.define(allPages, 0x79, { size: 2, read: () => littleEndian(this.statusWord(), 2) });
    if (pages.length === 1) return;
    this.define(allPages, 0x00, {
      size: 1,
      read: () => [this.page],
      write: ([page = 0]) => {
        if (page !== 0xff && !pages.includes(page)) return false;
        this.page = page;
        return true;
      },
    });
  }

  define(page: number, code: number, register: SimulatedRegister | undefined): void {
    if (register) this.#registers.set(page * 256 + code, register);
    else this.#registers.delete(page * 256 + code);
  }

  /** Defines a byte or word register that stores a value. */
  defineValue(page: number, code: number, size: 1 | 2, value: number, writable = false): Cell {
    return this.defineFiltered(page, code, size, value, writable ? (sent) => sent : undefined);
  }

  /** Defines a register that stores what `store` returns for a written value. Undefined rejects the write. */
  defineFiltered(
    page: number,
    code: number,
    size: 1 | 2,
    value: number,
    store?: (sent: number) => number | undefined,
  ): Cell {
    const cell = { value };
    const write = ([low = 0, high = 0]: readonly number[]): boolean => {
      const stored = store?.(low + 256 * high);
      cell.value = stored ?? cell.value;
      this.checkLimits();
      return stored !== undefined;
    };
    this.#cells.set(page * 256 + code, cell);
    this.define(page, code, { size, read: () => littleEndian(cell.value, size), write: store && write });
    return cell;
  }

  /** Defines read-only words, by code. */
  defineWords(page: number, words: Record<number, number>): void {
    for (const [code, word] of Object.entries(words)) this.defineValue(page, Number(code), 2, word);
  }

  /** Defines read-only bytes, by code. */
  defineBytes(page: number, bytes: Record<number, number>): void {
    for (const [code, byte] of Object.entries(bytes)) this.defineValue(page, Number(code), 1, byte);
  }

  /** Defines QUERY, which says whether a command exists, and can be written and read. */
  defineQuery(): void {
    const read = ([code = 0]: readonly number[]): number[] => {
      const register = this.findRegister(code);
      return [register ? 0x80 | (register.write ? 0x40 : 0) | (register.read ? 0x20 : 0) : 0];
    };
    this.define(allPages, 0x1a, { size: 'block', read });
  }

  /** Returns a register's stored value, which a test can inspect or change without a bus transfer. */
  cell(page: number, code: number): Cell {
    const cell = this.#cells.get(page * 256 + code) ?? this.#cells.get(allPages * 256 + code);
    if (!cell) throw new Error(`page ${page} has no register ${code.toString(16)}`);
    return cell;
  }

  defineText(code: number, text: string): void {
    this.define(allPages, code, { size: 'block', read: () => [...Buffer.from(text, 'latin1')] });
  }

  /** Defines detail registers of the status. From PMBus 1.2 on, writing a bit back clears it. */
  defineStatus(page: number, ...codes: number[]): void {
    for (const code of codes) {
      const latches = (): PageLatches => this.latches(code === 0x7e ? allPages : this.page);
      const write = ([mask]: readonly number[]): boolean => {
        if ((this.#cells.get(allPages * 256 + 0x98)?.value ?? 0) < 0x22) return false;
        latches().clear(code, mask);
        return true;
      };
      this.define(page, code, { size: 1, read: () => [latches().get(code)], write });
    }
  }

  defineSensor(key: string, spec: SensorSpec): void {
    const { page, code, scale, value, limits = [] } = spec;
    this.sensors.set(key, spec);
    this.defineValue(page, code, 2, scale.word(value));
    for (const limit of limits) this.defineValue(page, limit.code, 2, scale.word(limit.value), true);
  }

  /** Changes a reading, which may trip its limits. Returns the number that its word now stands for. */
  set(key: string, value: number): number {
    const { page, code, scale } = this.#sensor(key);
    this.cell(page, code).value = scale.word(value);
    this.checkLimits();
    return this.get(key);
  }

  /** Returns a reading, or the limit of it that has this `code`. */
  get(key: string, code?: number): number {
    const sensor = this.#sensor(key);
    return sensor.scale.value(this.cell(sensor.page, code ?? sensor.code).value);
  }

  /** Returns a page's latched status. STATUS_CML is kept under `allPages`. */
  latches(page: number): PageLatches {
    const latches = this.#latches.get(page) ?? new PageLatches();
    this.#latches.set(page, latches);
    return latches;
  }

  /** Resets the page and the faults. Settings are kept, as if the chip had stored them. */
  restart(): void {
    this.page = 0;
    for (const latches of this.#latches.values()) latches.clearAll();
  }

  /** Compares every reading with its limits. */
  protected checkLimits(): void {
    const causes = new Map<string, [page: number, status: number, mask: number, present: boolean]>();
    for (const [key, { page, status, limits = [] }] of this.sensors) {
      for (const { code, mask, low } of limits) {
        const beyond = low ? this.get(key) < this.get(key, code) : this.get(key) > this.get(key, code);
        // Temperatures share their bits.
        if (status && !causes.get(`${page} ${code}`)?.[3]) causes.set(`${page} ${code}`, [page, status, mask, beyond]);
      }
    }
    for (const [page, status, mask, present] of causes.values()) this.latches(page).setCondition(status, mask, present);
  }

  protected clearFaults(): boolean {
    for (const page of this.#statusPages()) this.latches(page).clearAll();
    return true;
  }

  protected statusWord(): number {
    const isOff = (this.#cells.get(this.page * 256 + 0x01)?.value ?? 0x80) < 0x80;
    return this.#statusPages().reduce((word, page) => word | this.latches(page).word, isOff ? 0x0840 : 0);
  }

  protected findRegister(code: number): SimulatedRegister | undefined {
    return this.#registers.get(this.page * 256 + code) ?? this.#registers.get(allPages * 256 + code);
  }

  protected latchCmlError(bits: number): void {
    this.latches(allPages).latch(0x7e, bits);
  }

  protected isProtected(code: number): boolean {
    const protection = this.#cells.get(allPages * 256 + 0x10)?.value ?? 0;
    return protection !== 0 && (protection >= 0x80 || code > 0x01);
  }

  #statusPages(): number[] {
    return this.hasSharedStatus ? [...this.#latches.keys()] : [this.page, allPages];
  }

  #sensor(key: string): SensorSpec {
    const sensor = this.sensors.get(key);
    if (!sensor) throw new Error(`the chip has no sensor ${key}`);
    return sensor;
  }
}

export function littleEndian(value: number, size: 1 | 2): number[] {
  return [value & 0xff, value >> 8].slice(0, size);
}

export const highLimit = (code: number, value: number, mask: number): LimitSpec => ({ code, value, mask });
export const lowLimit = (code: number, value: number, mask: number): LimitSpec => ({ code, value, mask, low: true });

/** The four limits of an output voltage, around its nominal value. */
export const voutLimits = (nominal: number): LimitSpec[] => [
  lowLimit(0x44, nominal * 0.875, 0x10),
  lowLimit(0x43, nominal * 0.9375, 0x20),
  highLimit(0x42, nominal * 1.0625, 0x40),
  highLimit(0x40, nominal * 1.125, 0x80),
];

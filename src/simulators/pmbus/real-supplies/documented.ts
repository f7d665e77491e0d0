// Supplies as their manuals and Linux's drivers describe them. The numbers are made up.
import type { I2cChip } from '../../i2c.js';
import { allPages, littleEndian, PmbusChip } from '../chip.js';
import { linear } from '../scales.js';
import { cml, type SimulatedRegister } from '../smbus-chip.js';

const inLinear = (values: Record<number, number>): Record<number, number> =>
  Object.fromEntries(Object.entries(values).map(([code, value]) => [code, linear.word(value)]));

/** A plain supply of PMBus 1.1 with no PEC: 230 V in, 12 V and 20 A out. */
class PlainSupply extends PmbusChip {
  constructor(pages = [0]) {
    super(pages);
    this.defineBytes(allPages, { 0x98: 0x11, 0x20: 0x17 });
    this.defineStatus(allPages, 0x7a, 0x7b, 0x7c, 0x7d, 0x7e, 0x81);
    this.defineWords(0, { 0x8b: 12 * 512, ...inLinear({ 0x88: 230, 0x8c: 20, 0x8d: 31, 0x96: 240 }) });
  }
}

/** Bel PFE1100. It answers VOUT_MODE, but flags it as a bad command. */
export class BelPfe1100 extends PlainSupply {
  constructor(pages = [0]) {
    super(pages);
    this.defineWords(0, { 0x8b: 0x3000 });
    this.define(allPages, 0x20, { size: 1, read: () => (this.latchCmlError(cml.badCommand), [0x16]) });
  }
}

/** Bel PFE3000. Page 3 is reserved. Some pages have no status, and pages 2 to 6 are a guess at which. */
export class BelPfe3000 extends BelPfe1100 {
  constructor() {
    super([0, 1, 2, 4, 5, 6]);
    this.defineWords(1, { 0x8b: 0x3000, ...inLinear({ 0x8c: 1, 0x96: 12 }) });
    const voltsByPage = { 2: 4, 4: 12.25, 5: 12.5, 6: 11.75 };
    for (const [page, volts] of Object.entries(voltsByPage)) this.defineWords(Number(page), { 0x8b: volts * 1024 });
  }

  protected override findRegister(code: number): SimulatedRegister | undefined {
    return this.page >= 2 && code >= 0x78 && code <= 0x82 ? undefined : super.findRegister(code);
  }
}

/** Mean Well RPB-1600: two fans and no FAN_CONFIG, two codes for OPERATION, and old values just after a write. */
export class MeanWellRpb1600 extends PlainSupply {
  constructor() {
    super();
    this.defineWords(0, { 0x90: 0x28c8, 0x91: 0x28c8 });
    this.defineBytes(0, { 0x02: 0x1a });
    this.#defineDelayed(0x01, 1, 0x80, (code) => code === 0x00 || code === 0x80);
    this.#defineDelayed(0x46, 2, 0xf0f0, () => true);
  }

  /** Defines a register that returns its old value for 20 ms after a write. The real delay is not documented. */
  #defineDelayed(code: number, size: 1 | 2, value: number, accepts: (sent: number) => boolean): void {
    const cell = this.defineValue(0, code, size, value);
    let stale = { value, until: 0 };
    this.define(0, code, {
      size,
      read: () => littleEndian(performance.now() < stale.until ? stale.value : cell.value, size),
      write([low = 0, high = 0]) {
        if (!accepts(low + 256 * high)) return false;
        stale = { value: cell.value, until: performance.now() + 20 };
        cell.value = low + 256 * high;
        return true;
      },
    });
  }
}

/** Mean Well SHP-30K: a page for each phase of the mains, and one output that all of them show. */
export class MeanWellShp30k extends PmbusChip {
  constructor() {
    super([0, 1, 2]);
    this.defineBytes(allPages, { 0x98: 0x11, 0x20: 0x19 });
    this.defineStatus(allPages, 0x7a, 0x7b, 0x7c, 0x7e);
    this.defineWords(allPages, { 0x8b: 380 * 128, 0x90: 0x28c8, ...inLinear({ 0x8c: 50 }) });
    for (const page of this.pages) this.defineWords(page, inLinear({ 0x88: 398 + 2 * page, 0x89: 28 + page }));
  }
}

/** BluTek BPA-RS600: a second fan that does not exist, and limits that mean nothing. */
export class BlutekBpaRs600 extends PlainSupply {
  constructor() {
    super();
    this.defineBytes(0, { 0x3a: 0x99 });
    this.defineWords(0, { 0x88: 0xf400, 0xa3: 0x0b34, ...inLinear({ 0x90: 5000, 0x91: 0, 0x97: 260, 0x4f: 90 }) });
    for (const code of [0x40, 0x42, 0x43, 0x44, 0x4a, 0x55, 0x57, 0x58, 0x59, 0x6a, 0x6b])
      this.defineWords(0, { [code]: 0x1234 });
  }
}

/** IBM's common form factor supply, of 2300 W. Its faults are in STATUS_MFR_SPECIFIC. */
export class IbmCffps extends PlainSupply {
  constructor(version: 1 | 2) {
    super();
    this.defineStatus(allPages, 0x80);
    this.defineBytes(0, { 0x3a: 0x90 });
    this.defineWords(0, { 0xa7: version === 1 ? 0xfc08 : 0x08fc, ...inLinear({ 0x90: 5000 }) });
  }
}

/** Delta DPS-920AB, which answers every reading, limit and rating whether it has it or not. */
export class DeltaDps920ab extends PlainSupply {
  constructor() {
    super();
    this.defineBytes(0, { 0x3a: 0x90 });
    this.defineValue(0, 0x3b, 2, 0, true);
    this.defineWords(
      0,
      inLinear({ 0x89: 1.125, 0x8e: 40, 0x8f: 45, 0x90: 5000, 0x97: 258, 0x4a: 80, 0xa6: 75, 0xa7: 920 }),
    );
    this.defineWords(0, { 0xa4: 11.5 * 512, 0xa5: 12.5 * 512 });
  }

  protected override findRegister(code: number): SimulatedRegister | undefined {
    return (
      super.findRegister(code) ?? (code >= 0x31 && code <= 0xc2 ? { size: 2, read: () => [0x2a, 0x03] } : undefined)
    );
  }
}

/**
 * FSP YH-5151E and YM-2151E: page numbers with gaps, values that lag a page change, and limits in no known encoding.
 * This YH-5151E is one of those that give their voltages in LINEAR11.
 */
export class Fsp3y extends PmbusChip {
  #pageChange = { from: 0, at: -Infinity };

  constructor(model: 'YH-5151E' | 'YM-2151E') {
    const isYh = model === 'YH-5151E';
    const rails = Object.entries(isYh ? { 0x00: 12, 0x10: 5, 0x11: 3.25 } : { 0x00: 12, 0x20: 5 });
    super(rails.map(([page]) => Number(page)));
    this.absent = 'silent-ones';
    for (const [page, volts] of rails) {
      const vout = isYh ? linear.word(volts) : volts * 512;
      this.defineWords(Number(page), { 0x46: 0x7123, 0x8b: vout, ...inLinear({ 0x8c: 2, 0x96: 2 * volts }) });
    }
    const modelReadings = isYh ? inLinear({ 0x8f: 40 }) : inLinear({ 0x88: 230, 0x89: 0.25, 0x90: 3000, 0x97: 40 });
    this.defineWords(0, { ...inLinear({ 0x8d: 30, 0x8e: 35 }), ...modelReadings });
    if (!isYh) this.defineBytes(allPages, { 0x20: 0x17 });
  }

  override receive(address: number, bytes: readonly number[]): boolean {
    if (bytes[0] === 0x00 && bytes[1] !== this.page) this.#pageChange = { from: this.page, at: performance.now() };
    return super.receive(address, bytes);
  }

  protected override findRegister(code: number): SimulatedRegister | undefined {
    const { page } = this;
    if (performance.now() < this.#pageChange.at + 20) this.page = this.#pageChange.from;
    const register = super.findRegister(code);
    this.page = page;
    return register;
  }
}

/** SilverStone GM500-G and iStarUSA IS-800S2UPD8, whose manuals list readings and no status register. */
export class SupplyWithoutStatus extends PlainSupply {
  protected override findRegister(code: number): SimulatedRegister | undefined {
    return code === 0x03 || (code >= 0x78 && code <= 0x82) ? undefined : super.findRegister(code);
  }
}

/** HP DPS-1200FB, which is not a PMBus device, and may answer 0x55 to a request without HP's checksum. */
export class HpDps1200fb implements I2cChip {
  /** Every write counts as a violation, because the supply may understand it as a different command. */
  readonly violations: string[] = [];

  receive(_address: number, bytes: readonly number[]): boolean {
    return this.violations.push(`write of ${bytes.join(' ')}`) > 0;
  }

  answer(): number[] {
    return Array<number>(34).fill(0x55);
  }

  restart(): void {}
}

/** A converter whose IOUT_OC_FAULT_LIMIT has a fixed exponent, and a mantissa of `width` bits. It carries 5 A. */
export class FixedExponentConverter extends PlainSupply {
  /** `strict`: a word with any other bits is rejected, as by a TPS544B27W. */
  constructor(word: number, width: number, strict = false) {
    super();
    this.defineWords(0, inLinear({ 0x88: 48, 0x8c: 5, 0x96: 60 }));
    this.defineFiltered(0, 0x46, 2, word, (sent) => {
      const kept = (word & 0xf800) | (sent & (2 ** width - 1));
      return strict && kept !== sent ? undefined : kept;
    });
  }
}

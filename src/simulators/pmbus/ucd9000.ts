import { allPages, PmbusChip, voutLimits } from './chip.js';
import { linear, unsigned } from './scales.js';

const models = {
  UCD9090: { pins: 23, statusBytes: 4, logBytes: 12 },
  UCD90120: { pins: 26, statusBytes: 2, logBytes: 13 },
  UCD90124: { pins: 26, statusBytes: 2, logBytes: 13 },
  UCD90160: { pins: 26, statusBytes: 4, logBytes: 18 },
  UCD90320: { pins: 84, statusBytes: 6, logBytes: 37 },
  UCD90910: { pins: 26, statusBytes: 4, logBytes: 12 },
};

const operations = [0x00, 0x40, 0x80, 0x94, 0x98, 0xa4, 0xa8];

export interface Pin {
  output: boolean;
  high: boolean;
  /** The last write had the apply bit, which a store to flash would keep. */
  applying: boolean;
}

export interface Ucd9000Options {
  model?: keyof typeof models;
  /** Each rail's nominal voltage. */
  rails?: readonly number[];
}

/** TI's sequencer. A UCD90124 also has a current and a temperature on its second rail, and fans 1 and 3. */
export class Ucd9000Simulator extends PmbusChip {
  readonly pins: Pin[];
  /** The pins that cannot be outputs. */
  readonly inputsOnly = new Set<number>();
  readonly log: number[];
  /** MFR_STATUS: the bits that CLEAR_FAULTS clears, and those that it does not. */
  faults = 0n;
  states = 0n;
  #pin = 0;

  constructor({ model = 'UCD90160', rails = [12, 5, 3.3, 1.8] }: Ucd9000Options = {}) {
    super(rails.map((_, page) => page));
    const { pins, statusBytes, logBytes } = models[model];
    this.pec = 'optional';
    this.hasSharedStatus = true;
    this.writeGap = model === 'UCD90320' ? 0.5 : 0;
    this.pins = Array.from({ length: pins }, () => ({ output: false, high: false, applying: false }));
    this.log = Array<number>(logBytes).fill(0);
    this.mfrWrites.set(0xfa, 'select').set(0xfb, 'change').set(0xea, 'change');
    this.defineBytes(allPages, { 0x19: 0xb0, 0x98: 0x11, 0xd6: rails.length });
    this.defineText(0xfd, `${model}|2.3.4.0000|110603\0`);
    this.defineStatus(allPages, 0x7a, 0x7b, 0x7d, 0x7e);
    const status = (): Buffer =>
      Buffer.from((this.faults | this.states).toString(16).padStart(2 * statusBytes, '0'), 'hex');
    this.define(allPages, 0xf3, { size: 'block', read: () => [...status()] });
    this.define(allPages, 0xea, { size: 'block', read: () => this.log, write: (data) => this.#clearLog(data) });

    for (const [page, value] of rails.entries()) {
      this.defineFiltered(page, 0x01, 1, 0x80, (code) => operations.find((valid) => valid === code));
      this.defineValue(page, 0x02, 1, 0x1a);
      this.defineValue(page, 0x20, 1, 0x14);
      const spec = { page, code: 0x8b, scale: unsigned(4096), value, status: 0x7a, limits: voutLimits(value) };
      this.defineSensor(`voltage/vout${page + 1}`, spec);
    }
    this.defineSensor('temperature/temp1', { page: 0, code: 0x8d, scale: linear, value: 38.5 });
    const otherMonitors = model === 'UCD90124' ? this.#defineUcd90124() : [];
    const monitors = [...this.pages.map((page) => 0x20 | page), ...otherMonitors, 0];
    this.define(allPages, 0xd5, { size: 'block', read: () => monitors.slice(0, 32) });
    this.#definePins();
  }

  /** Simulates a fault on a general-purpose input, numbered from 1. The fault latches once, and is logged. */
  raiseInputFault(input: number): void {
    this.faults |= 1n << BigInt(15 + input);
    this.log[0] = 1;
    const at = 1 + Math.floor((input - 1) / 8);
    this.log[at] = (this.log[at] ?? 0) | (1 << ((input - 1) % 8));
  }

  override restart(): void {
    super.restart();
    this.#pin = 0;
    this.faults = 0n;
  }

  protected override clearFaults(): boolean {
    this.faults = 0n;
    return super.clearFaults();
  }

  protected override statusWord(): number {
    return super.statusWord() | (this.faults ? 0x1001 : 0);
  }

  #clearLog(data: readonly number[]): boolean {
    if (data.length !== this.log.length || data.some((byte) => byte !== 0)) return false;
    this.log.fill(0);
    return true;
  }

  #definePins(): void {
    const select = ([pin = 0]: readonly number[]): boolean => {
      if (pin < this.pins.length) this.#pin = pin;
      return pin === this.#pin;
    };
    const read = (): number[] | undefined => {
      const pin = this.pins[this.#pin];
      return pin && [(pin.output ? 0x02 : 0) | (pin.output && pin.high ? 0x04 : 0) | (pin.high ? 0x08 : 0)];
    };
    const write = ([config = 0]: readonly number[]): boolean => {
      const pin = this.pins[this.#pin];
      if (!pin) return false;
      pin.applying = (config & 0x01) !== 0;
      if (pin.applying) pin.output = (config & 0x02) !== 0 && !this.inputsOnly.has(this.#pin);
      if (pin.applying && pin.output) pin.high = (config & 0x04) !== 0;
      return true;
    };
    this.define(allPages, 0xfa, { size: 1, read: () => [this.#pin], write: select });
    this.define(allPages, 0xfb, { size: 1, read, write });
  }

  /** Defines the sensors and fans that only a UCD90124 has. Returns their entries for MONITOR_CONFIG. */
  #defineUcd90124(): number[] {
    const index = this.defineValue(allPages, 0xe7, 1, 0, true);
    this.mfrWrites.set(0xe7, 'select');
    this.define(allPages, 0xe8, { size: 'block', read: () => [0, 0, 0, index.value % 2 ? 0x00 : 0x03] });
    this.defineStatus(0, 0x81, 0x82);
    this.defineSensor('fan/fan1', { page: 0, code: 0x90, scale: linear, value: 3000 });
    this.defineSensor('fan/fan2', { page: 0, code: 0x92, scale: linear, value: 4000 });
    this.defineSensor('current/iout2', { page: 1, code: 0x8c, scale: linear, value: 2.5 });
    this.defineSensor('temperature/temp2', { page: 1, code: 0x8e, scale: linear, value: 51 });
    return [0x61, 0x41];
  }
}

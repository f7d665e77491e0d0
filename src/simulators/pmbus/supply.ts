import { allPages, highLimit, lowLimit, PmbusChip, voutLimits, type LimitSpec } from './chip.js';
import { linear, unsigned } from './scales.js';

/** A 750 W server supply: 12 V on page 0 and, if asked for, 5 V standby on page 1. PMBus 1.2, with PEC. */
export class SupplySimulator extends PmbusChip {
  constructor({ standby = false } = {}) {
    super(standby ? [0, 1] : [0]);
    this.pec = 'required';
    this.defineBytes(allPages, { 0x10: 0x00, 0x19: 0x90, 0x98: 0x22 });
    this.defineStatus(allPages, 0x7a, 0x7b, 0x7c, 0x7d, 0x7e, 0x80, 0x81);
    this.defineQuery();
    this.defineText(0x99, 'Example');
    this.defineText(0x9a, 'PS-750');
    this.defineText(0x9b, 'A02');
    this.defineText(0x9e, 'SIM0001');
    this.#defineInput();
    this.#defineOutput(0, { volts: 12, amperes: 20, perVolt: 512, mode: 0x17, ratedAmperes: 62.5 });
    if (standby) this.#defineOutput(1, { volts: 5, amperes: 0.5, perVolt: 4096, mode: 0x14, ratedAmperes: 3 });
    this.#defineCooling();
  }

  /**
   * Defines READ_EIN or READ_EOUT: the sum of ten samples a second of `watts`, at `perWatt` counts to the watt.
   * The sum rolls over into its third byte at `rollover`. Returns a function that resets the sum.
   */
  defineAccumulator(code: number, watts: (ms: number) => number, { perWatt = 1, rollover = 0x8000 } = {}): () => void {
    let [sum, samples, sampledAt] = [0, 0, performance.now()];
    const read = (): number[] => {
      for (; sampledAt + 100 <= performance.now(); samples++) sum += Math.round(perWatt * watts((sampledAt += 100)));
      const block = Buffer.alloc(6);
      block.writeUInt16LE(sum % rollover);
      block.writeUInt8(Math.floor(sum / rollover) % 256, 2);
      block.writeUIntLE(samples % 2 ** 24, 3, 3);
      return [...block];
    };
    this.define(0, code, { size: 'block', read });
    return () => void (sum = samples = 0);
  }

  #addLinear(page: number, key: string, code: number, value: number, status: number, limits: LimitSpec[] = []): void {
    this.defineSensor(key, { page, code, scale: linear, value, status, limits });
  }

  #defineInput(): void {
    const vinLimits = [lowLimit(0x59, 80, 0x10), lowLimit(0x58, 88, 0x20), highLimit(0x57, 270, 0x40)];
    this.#addLinear(0, 'voltage/vin', 0x88, 230, 0x7c, vinLimits);
    this.#addLinear(0, 'current/iin', 0x89, 1.125, 0x7c, [highLimit(0x5d, 10, 0x02)]);
    this.#addLinear(0, 'power/pin', 0x97, 258, 0x7c, [highLimit(0x6b, 900, 0x01)]);
    this.defineWords(0, { 0xa0: linear.word(90), 0xa1: linear.word(264) });
  }

  #defineOutput(page: number, rail: Record<'volts' | 'amperes' | 'perVolt' | 'mode' | 'ratedAmperes', number>): void {
    const { volts, amperes, ratedAmperes } = rail;
    const ratedWatts = volts * ratedAmperes;
    this.defineValue(page, 0x01, 1, 0x80, true);
    this.defineBytes(page, { 0x02: 0x1d, 0x20: rail.mode });
    const vout = { page, code: 0x8b, scale: unsigned(rail.perVolt), value: volts, status: 0x7a };
    this.defineSensor(`voltage/vout${page + 1}`, { ...vout, limits: voutLimits(volts) });
    const ioutLimits = [highLimit(0x4a, ratedAmperes, 0x20), highLimit(0x46, ratedAmperes * 1.2, 0x80)];
    this.#addLinear(page, `current/iout${page + 1}`, 0x8c, amperes, 0x7b, ioutLimits);
    const poutLimits = [highLimit(0x6a, ratedWatts, 0x01), highLimit(0x31, ratedWatts, 0x04)];
    this.#addLinear(page, `power/pout${page + 1}`, 0x96, volts * amperes, 0x7b, poutLimits);
    this.defineWords(page, { 0xa6: linear.word(ratedAmperes), 0xa7: linear.word(ratedWatts) });
  }

  #defineCooling(): void {
    const limits = [highLimit(0x51, 85, 0x40), highLimit(0x4f, 100, 0x80)];
    this.#addLinear(0, 'temperature/temp1', 0x8d, 28, 0x7d, limits);
    this.#addLinear(0, 'temperature/temp2', 0x8e, 46.5, 0x7d, limits);
    this.#addLinear(0, 'fan/fan1', 0x90, 5200, 0x81);
    this.defineValue(0, 0x3a, 1, 0x90, true);
    this.defineValue(0, 0x3b, 2, 0, true);
  }
}

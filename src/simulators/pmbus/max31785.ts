import { allPages, littleEndian, PmbusChip, voutLimits } from './chip.js';
import { signed, unsigned } from './scales.js';

const watchdogMs = 10_000;
const fullRpm = 12_000;
const revisions = { MAX31785: 0x3030, MAX31785A: 0x3040, MAX31785B: 0x3061 };

export interface Max31785Options {
  model?: keyof typeof revisions;
  /** The pages that have a fan, and those whose fan has two rotors. */
  fans?: readonly number[];
  dualRotor?: readonly number[];
}

/** Maxim's fan controller. Its fans start under automatic control, and follow their commands at once. */
export class Max31785Simulator extends PmbusChip {
  /** The duty that its temperature table gives. */
  automaticDuty = 35;
  /** How often a commanded fan went to full speed because nobody refreshed it. */
  watchdogTrips = 0;
  /** Every fan's MFR_FAN_LUT: eight steps of a temperature and a speed. All zeros from the factory. */
  table = Array.from({ length: 8 }, (_, step) => [3000 + 500 * step, 3500 + 900 * step]);
  /** By page: the bits for red, orange, yellow and green. */
  readonly health = new Map<number, number>();
  readonly #fans: readonly number[];
  readonly #watchdogs = new Map<number, NodeJS.Timeout>();
  readonly #tripped = new Set<number>();

  constructor({ model = 'MAX31785A', fans = [0, 1], dualRotor = [] }: Max31785Options = {}) {
    super(Array.from({ length: 23 }, (_, page) => page));
    this.#fans = fans;
    this.gap = 0.25;
    this.hasSharedStatus = true;
    this.defineBytes(allPages, { 0x10: 0x00, 0x20: 0x40, 0x98: 0x11, 0x99: 0x4d, 0x9a: 0x53 });
    this.defineValue(allPages, 0x9b, 2, revisions[model]);
    this.defineStatus(allPages, 0x7e);

    for (let page = 0; page < 6; page++) this.#defineFan(page, dualRotor.includes(page));
    for (let page = 6; page < 17; page++) {
      const limits = [0x51, 0x4f].map((code, index) => ({ code, value: 327.67, mask: 0x40 >> index }));
      const value = page === 6 || page === 12 ? 30 : 0;
      const sensor = { page, code: 0x8d, scale: signed(100), value, status: 0x80, limits };
      this.defineSensor(`temperature/temp${page - 5}`, sensor);
      this.defineStatus(page, 0x80);
    }
    for (const [index, value] of [12, 5, 3.3, 2.5, 1.8, 1].entries()) {
      const page = 17 + index;
      const sensor = { page, code: 0x8b, scale: signed(1000), value, status: 0x7a, limits: voutLimits(value) };
      this.defineSensor(`voltage/vout${page + 1}`, sensor);
      this.defineStatus(page, 0x7a);
    }
    this.spin();
  }

  /** The duty at which a fan really runs, in percent. */
  duty(page: number): number {
    const command = this.cell(page, 0x3b).value;
    if (this.#tripped.has(page)) return 100;
    if (command >= 0x8000) return this.table.some(([, speed]) => speed) ? this.automaticDuty : 0;
    return Math.min(this.cell(page, 0x3a).value & 0x40 ? (100 * command) / fullRpm : command / 100, 100);
  }

  /** Brings each fan to the speed of its duty. */
  spin(): void {
    for (const page of this.#fans) this.cell(page, 0x90).value = Math.round((this.duty(page) * fullRpm) / 100);
  }

  override restart(): void {
    super.restart();
    for (const page of this.#fans) {
      this.cell(page, 0x3a).value = 0x90;
      this.#setCommand(page, 0xffff);
    }
  }

  #defineFan(page: number, dualRotor: boolean): void {
    const installed = this.#fans.includes(page);
    this.defineValue(page, 0x3a, 1, installed ? 0x90 : 0x00, true);
    this.defineValue(page, 0xf1, 2, dualRotor ? 0x1000 : 0);
    this.define(page, 0xf2, { size: 2, read: () => this.table.flat().flatMap((word) => littleEndian(word, 2)) });
    this.defineValue(page, 0xf7, 2, 1200);
    const command = this.defineValue(page, 0x3b, 2, 0xffff);
    this.define(page, 0x3b, {
      size: 2,
      read: () => littleEndian(command.value, 2),
      write: ([low = 0, high = 0]) => this.#setCommand(page, low + 256 * high),
    });
    this.define(page, 0xf3, { size: 2, read: () => littleEndian(Math.round(this.duty(page) * 100), 2) });
    this.define(page, 0x81, { size: 1, read: () => [this.latches(page).get(0x81) | (this.health.get(page) ?? 1)] });
    if (!installed) return;

    this.defineSensor(`fan/fan${this.#fans.indexOf(page) + 1}`, { page, code: 0x90, scale: unsigned(1), value: 0 });
    // The second rotor turns at three quarters of the first's speed.
    const rotors = dualRotor ? [1, 0.75] : [1];
    const read = (): number[] =>
      rotors.flatMap((part) => littleEndian(Math.round(this.cell(page, 0x90).value * part), 2));
    this.define(page, 0x90, { size: 2, read });
  }

  #setCommand(page: number, word: number): boolean {
    this.cell(page, 0x3b).value = word;
    this.#tripped.delete(page);
    clearTimeout(this.#watchdogs.get(page));
    const trip = (): void => {
      if (this.duty(page) < 100) this.watchdogTrips++;
      this.#tripped.add(page);
      this.spin();
    };
    if (word < 0x8000) this.#watchdogs.set(page, setTimeout(trip, watchdogMs).unref());
    this.spin();
    return true;
  }
}

import { expect, onTestFinished } from 'vitest';
// The bridge loads this when it first opens a chip, which takes real time while the virtual clock would run on.
import '../../../src/drivers/pmbus/open.js';
import { allPages, PmbusChip } from '../../../src/simulators/pmbus/chip.js';
import { linear, unsigned } from '../../../src/simulators/pmbus/scales.js';
import { hexBytes } from '../../../src/util/text.js';
import { Rig } from '../../support/rig.js';

/** A bridge with one chip on its bus, as the device `chip`. The test fails if the chip sees a forbidden write. */
export class Bench extends Rig {
  /** Every transfer as `r 88` or `w 00`, and every well-formed write. */
  transfers = [];
  writes = [];

  constructor(build, { address = 0x58, adapter = 'pi' } = {}) {
    super();
    this.address = address;
    this.chip = build();
    this.hardware.i2c.adapters.set(1, adapter);
    this.wire = this.hardware.i2c.attach(1, address, this.chip);
    this.wire.onTransfer = ({ sent, reads }) =>
      this.transfers.push(`${reads ? 'r' : 'w'} ${hexBytes(sent.slice(0, 1))}`);
    this.chip.onWrite = (write) => this.writes.push(write);
    onTestFinished(() => expect(this.chip.violations).toEqual([]));
  }

  configWith(listing = {}) {
    return { discover: [], devices: { chip: { driver: 'pmbus', bus: 1, address: this.address, ...listing } } };
  }

  run(listing) {
    return this.start(this.configWith(listing));
  }

  get(key) {
    return this.value(`chip/${key}`);
  }

  get all() {
    return this.values('chip');
  }

  get readings() {
    const isReading = ([key]) => /^(voltage|current|power|temperature|fan|duty|frequency)\//.test(key);
    return Object.fromEntries(Object.entries(this.all).filter(isReading));
  }

  get alarmsOn() {
    return Object.keys(this.all).filter((key) => key.startsWith('alarm/') && this.get(key) === 'ON');
  }

  get cause() {
    return this.info('chip').cause;
  }

  command(setting, value) {
    return this.set('chip', setting, value);
  }

  /** Writes of a kind, as `page code: data`. */
  written(kind) {
    return this.writes
      .filter((write) => write.kind === kind)
      .map(({ page, code, data }) => `${page} ${hexBytes([code])}: ${hexBytes(data)}`.trim());
  }

  /** Runs to the middle of the next pause between polls, then through one poll, and returns its transfers. */
  async poll() {
    await this.advance((1500 - (performance.now() % 1000)) % 1000);
    const before = this.transfers.length;
    await this.advance(1000);
    return this.transfers.slice(before);
  }
}

export const benchWith = (Supply, options) => new Bench(() => new Supply(), options);

export const valuesMatching = ({ all }, pattern) =>
  Object.fromEntries(Object.entries(all).filter(([key]) => pattern.test(key)));

/** What the documented supplies read that have only the plainest sensors. */
export const plainReadings = {
  'voltage/vin': '230',
  'voltage/vout1': '12',
  'current/iout1': '20',
  'power/pout1': '240',
  'temperature/temp1': '31',
};

/** A small converter of PMBus 1.1, with no PEC: 48 V in, 12 V and 20 A out on each page. */
export function converter(pages = [0], change = () => {}) {
  return () => {
    const chip = new PmbusChip(pages);
    chip.defineValue(allPages, 0x98, 1, 0x11);
    chip.defineStatus(allPages, 0x7a, 0x7b, 0x7c, 0x7e);
    chip.defineSensor('voltage/vin', { page: 0, code: 0x88, scale: linear, value: 48 });
    for (const page of pages) {
      chip.defineValue(page, 0x20, 1, 0x15);
      chip.defineSensor(`voltage/vout${page + 1}`, { page, code: 0x8b, scale: unsigned(2048), value: 12 });
      const limits = [{ code: 0x4a, value: 30, mask: 0x20 }];
      chip.defineSensor(`current/iout${page + 1}`, {
        page,
        code: 0x8c,
        scale: linear,
        value: 20,
        status: 0x7b,
        limits,
      });
    }
    change(chip);
    return chip;
  };
}

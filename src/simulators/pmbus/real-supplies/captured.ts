// Supplies whose words were read from real units, and published by their owners.
import { allPages, PmbusChip } from '../chip.js';

/** FSP Twins Pro (FSP520-20RAB) on 122 V mains, from Matt Corallo's report to the linux-hwmon list. */
export class FspTwinsPro extends PmbusChip {
  constructor() {
    super();
    this.pec = 'optional';
    this.absent = 'checked-ones';
    this.defineQuery();
    this.define(allPages, 0x78, undefined);
    this.defineBytes(allPages, { 0x19: 0x90, 0x98: 0x22, 0x20: 0x17, 0x02: 0x15 });
    this.defineValue(allPages, 0x01, 1, 0x00, true);
    this.defineValue(0, 0x3b, 2, 0x0000, true);
    this.defineWords(0, { 0x88: 0xf1e8, 0x89: 0xc09c, 0x8b: 0x1869, 0x8c: 0xcaad, 0x8d: 0x001c, 0x8e: 0x0024 });
    this.defineWords(0, { 0x90: 0x1a1f, 0x95: 0xf0ec, 0x96: 0xf108, 0x97: 0xf128 });
    // The status registers are read-only, although the supply claims PMBus 1.2.
    for (const code of [0x7a, 0x7b, 0x7c, 0x7d])
      this.define(0, code, { size: 1, read: () => [this.latches(0).get(code)] });
  }
}

/** Supermicro PWS-441P-1H, from Gucioo's notes. What its VOUT_MODE holds is inferred from its voltage. */
export class SupermicroPws441 extends PmbusChip {
  constructor() {
    super();
    this.pec = 'optional';
    this.badPecCodes.add(0x20);
    this.defineBytes(allPages, { 0x19: 0x90, 0x98: 0x22, 0x20: 0x17, 0x3a: 0x90 });
    this.defineStatus(allPages, 0x7a, 0x7b, 0x7c, 0x7d, 0x7e, 0x81);
    this.defineWords(0, {
      0x88: 0xf9e2,
      0x8b: 0x1866,
      0x8c: 0xd08c,
      0x8d: 0x0021,
      0x90: 0x285f,
      0x96: 0x001a,
      0x97: 0x002f,
    });
    this.defineValue(0, 0x3b, 2, 0x001e, true);
  }

  /** The duty at which the fan runs, in percent. The supply ignores the command's exponent. */
  get actualDuty(): number {
    return this.cell(0, 0x3b).value & 0x7ff;
  }
}

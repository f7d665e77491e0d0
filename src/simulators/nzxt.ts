import { pec } from '../codecs/pec.js';
import { linear11Bytes, type SimulatedRail } from './corsair.js';
import type { HidFirmware } from './hid.js';

/** An NZXT E-series supply. Readings go out in steps of 1/128; all but volts get coarser from 8 up. */
export class NzxtSimulator implements HidFirmware {
  readonly vendorId = 0x7793;
  /** 12 V peripherals, 12 V EPS, 12 V motherboard and PCIe, 5 V and 3.3 V. */
  readonly rails: [SimulatedRail, SimulatedRail, SimulatedRail, SimulatedRail, SimulatedRail] = [
    { volts: 11.875, amperes: 1.25, watts: 14.75 },
    { volts: 12.125, amperes: 4.5, watts: 54.5 },
    { volts: 12, amperes: 6.75, watts: 81 },
    { volts: 5, amperes: 2.125, watts: 10.625 },
    { volts: 3.25, amperes: 0.5, watts: 1.625 },
  ];
  celsius = 45;
  fanRpm = 540;
  /** A letter in the high byte, a number in the low one. */
  firmware = 0x4111;
  voutMode = 0x19;
  /** This many of the next rail requests are answered "busy". */
  busyFor = 0;
  /** Values for further commands that another program might send. They are the same with any page and with none. */
  readonly otherWords = new Map<number, number>();

  constructor(readonly productId = 0x5911) {}

  answer(request: Buffer): number[] | undefined {
    const [mark, , length = 0, sentLength = 0, address] = request;
    if (mark !== 0xad || address !== 0x60) return undefined;
    const sent = [...request.subarray(5, 5 + sentLength)];
    const data = this.#transfer(sent);
    // With nothing driving the bus, the bridge reads ones.
    if (data?.length !== length - 1) return [0xaa, length, ...Buffer.alloc(Math.min(length, 62), 0xff)];
    return [0xaa, length, ...data, pec([0xc0, ...sent, 0xc1, ...data])];
  }

  #transfer(sent: readonly number[]): number[] | undefined {
    const [first = 0, count, page = 0, command = 0] = sent;
    if (sent.length === 1) return this.#readUnpaged(first);
    const rail = this.rails[page];
    if (first !== 0x06 || count !== 2 || !rail) return undefined;
    if (this.busyFor > 0) {
      this.busyFor--;
      return undefined;
    }
    const data = this.#readRail(rail, command);
    return data && [data.length, ...data];
  }

  #readUnpaged(command: number): number[] | undefined {
    if (command === 0x8e) return linear11Bytes(this.celsius, -7);
    if (command === 0x90) return linear11Bytes(this.fanRpm, 0);
    return wordBytes(command === 0xfc ? this.firmware : this.otherWords.get(command));
  }

  #readRail({ volts, amperes, watts }: SimulatedRail, command: number): number[] | undefined {
    if (command === 0x20) return [this.voutMode];
    if (command === 0x8c) return linear11Bytes(amperes, -7);
    if (command === 0x96) return linear11Bytes(watts, -7);
    const stepsPerVolt = 2 ** (32 - (this.voutMode & 0x1f));
    return wordBytes(command === 0x8b ? Math.round(volts * stepsPerVolt) : this.otherWords.get(command));
  }
}

function wordBytes(word: number | undefined): number[] | undefined {
  return word === undefined ? undefined : [word & 0xff, (word >> 8) & 0xff];
}

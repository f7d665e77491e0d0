import type { HidFirmware } from './hid.js';

/** Encodes a value as precisely as possible, with a mantissa under 1024 as real supplies were seen to use. */
function encode(value: number): number {
  let exponent = 24;
  while (exponent < 31 && Math.round(value * 2 ** (32 - exponent)) >= 1024) exponent++;
  return (exponent << 11) | Math.round(value * 2 ** (32 - exponent));
}

/** An Enermax DigiFanless 550W. */
export class ZdpmsSimulator implements HidFirmware {
  readonly vendorId = 0x04d8;
  readonly productId = 0xf590;
  model = 'EDF550AWN';
  /** Each sensor register's word. A register that is missing answers "unsupported". */
  readonly words = new Map([
    [0x27, 0xef30],
    [0x28, 0xd302],
    [0x29, 0xca81],
    [0x2a, 0xc34d],
    [0x2b, encode(12.125)],
    [0x2c, 0xe064],
    [0x2d, encode(2)],
    [0x2e, encode(1.5)],
    [0x2f, encode(4)],
    [0x30, encode(41)],
  ]);
  /** What SET_CONFIG last wrote to each register. */
  readonly config = new Map<number, number>();

  set(register: number, value: number): void {
    this.words.set(register, encode(value));
  }

  answer(request: Buffer): number[] | undefined {
    const [type, count, marker, register = 0, value = 0] = request;
    if (marker !== 0x40) return undefined;
    if (type === 0x82 && count === 3) {
      if (register < 0x23 || register > 0x26) return [0x82, 0xff];
      this.config.set(register, value);
      return [0x82, 4, 0x40, register, value, 0x82];
    }
    if (type !== 0x83 || count !== 2) return undefined;
    if (register === 0x32) return [0x83, this.model.length + 3, 0x40, 0x32, ...Buffer.from(this.model, 'latin1'), 0x83];
    const word = this.words.get(register);
    return word === undefined ? [0x83, 0xff] : [0x83, 5, 0x40, register, word & 0xff, word >> 8, 0x83];
  }
}

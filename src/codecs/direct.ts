import { roundHalfAway, type NumberFormat } from './number-format.js';

const signedWord = (word: number): number => (word << 16) >> 16;

/** Multiplies by a power of ten. Negative powers are inexact as floats, so it divides by the positive one instead. */
const shiftDecimal = (value: number, digits: number): number =>
  digits < 0 ? value / 10 ** -digits : value * 10 ** digits;

/** PMBus DIRECT: the signed word is (m × value + b) × 10^r. */
export function direct(m: number, b: number, r: number): NumberFormat {
  if (m === 0) throw new RangeError('the DIRECT coefficient m cannot be 0');
  const decode = (word: number): number => (shiftDecimal(signedWord(word), -r) - b) / m + 0;
  const ends = [decode(0x8000), decode(0x7fff)];
  return {
    name: 'direct',
    min: Math.min(...ends),
    max: Math.max(...ends),
    decode,
    encode(value) {
      // 1.005 × 100 must round as the 100.5 that was meant.
      const count = roundHalfAway(Number(shiftDecimal(m * value + b, r).toPrecision(13)));
      return count >= -0x8000 && count <= 0x7fff ? count & 0xffff : null;
    },
  };
}

/** Decodes the reply to COEFFICIENTS, or returns null if it is not usable. */
export function decodeCoefficients(reply: Buffer): { m: number; b: number; r: number } | null {
  if (reply.length !== 5 || reply.every((byte) => byte === 0xff)) return null;
  const m = reply.readInt16LE(0);
  return m === 0 ? null : { m, b: reply.readInt16LE(2), r: reply.readInt8(4) };
}

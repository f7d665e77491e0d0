import type { NumberFormat } from './number-format.js';

const maxValue = 65504;

/** IEEE 754 half precision. Infinities and NaN stand for no number. */
export const ieeeHalf: NumberFormat = {
  name: 'ieee_half',
  min: -maxValue,
  max: maxValue,
  decode(word) {
    const exponent = (word >> 10) & 0x1f;
    if (exponent === 0x1f) return null;
    const significand = (word & 0x3ff) + (exponent === 0 ? 0 : 0x400);
    return (word & 0x8000 ? -significand : significand) * 2 ** (Math.max(exponent, 1) - 25) + 0;
  },
  encode(value) {
    const magnitude = Math.abs(value);
    if (!(magnitude <= maxValue)) return null;
    let exponent = 1;
    while (magnitude >= 2 ** (exponent - 14)) exponent++;
    // The significand's leading bit, and any carry from rounding, add into the exponent.
    const word = ((exponent - 1) << 10) + Math.round(magnitude / 2 ** (exponent - 25));
    return value < 0 && word !== 0 ? word | 0x8000 : word;
  },
};

import { roundHalfAway, type NumberFormat } from './number-format.js';

/** PMBus ULINEAR16: an unsigned word times a power of two that VOUT_MODE gives. */
export function ulinear16(exponent: number): NumberFormat {
  const step = 2 ** exponent;
  return {
    name: 'ulinear16',
    min: 0,
    max: 0xffff * step,
    decode: (word) => word * step,
    encode(value) {
      const word = roundHalfAway(value / step);
      return word >= 0 && word <= 0xffff ? word : null;
    },
  };
}

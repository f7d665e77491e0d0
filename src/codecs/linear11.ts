import { roundHalfAway, type NumberFormat } from './number-format.js';

/** PMBus LINEAR11: a signed 5-bit exponent above a signed 11-bit mantissa. */
export function decodeLinear11(word: number): number {
  const exponent = (word << 16) >> 27;
  const mantissa = (word << 21) >> 21;
  return mantissa * 2 ** exponent;
}

/** The signed exponent in the low five bits of VOUT_MODE. */
export function voutExponent(mode: number): number {
  return (mode << 27) >> 27;
}

const maxValue = 1023 * 2 ** 15;

function pack(mantissa: number, exponent: number): number {
  return ((exponent & 0x1f) << 11) | (mantissa & 0x7ff);
}

/** Encodes with the finest exponent that fits, which gives the same word as Linux does. */
export function encodeLinear11(value: number): number | null {
  if (!(Math.abs(value) <= maxValue)) return null;
  if (value === 0) return 0;
  let exponent = 0;
  while (Math.abs(value) / 2 ** exponent >= 1023 && exponent < 15) exponent++;
  while (Math.abs(value) / 2 ** exponent < 511 && exponent > -15) exponent--;
  return pack(roundHalfAway(value / 2 ** exponent), exponent);
}

/** The largest fraction by which a value may be rounded. A mantissa of five bits always stays within it. */
const maxRounding = 0.05;

/**
 * Encodes `value` with the exponent of the word `like`, because many chips have a fixed exponent and ignore the one
 * sent. If the value is too large for that exponent, or would be rounded by over 5 %, the nearest that fits is used.
 */
export function encodeLinear11Like(value: number, like: number): number | null {
  if (!(Math.abs(value) <= maxValue)) return null;
  let exponent = (like << 16) >> 27;
  const mantissa = (): number => roundHalfAway(value / 2 ** exponent);
  const isCoarse = (): boolean => Math.abs(mantissa() * 2 ** exponent - value) > Math.abs(value) * maxRounding;
  // A coarse positive exponent comes from a limit that was never set, and says nothing about the chip's resolution.
  if (isCoarse() && exponent > 0) exponent = 0;
  while (isCoarse() && exponent > -16) exponent--;
  while (Math.abs(mantissa()) > 1023) exponent++;
  return pack(mantissa(), exponent);
}

/** Combines the mantissa of `word` with the exponent of `like`, as a chip with a fixed exponent does. */
export const withExponentOf = (like: number, word: number): number => (like & 0xf800) | (word & 0x7ff);

export const hasExponent = ({ name }: NumberFormat): boolean => name.endsWith('linear11');

export const linear11: NumberFormat = {
  name: 'linear11',
  min: -maxValue,
  max: maxValue,
  decode: decodeLinear11,
  encode: encodeLinear11,
};

/** LINEAR11 as some supplies misread it, with a mantissa that has no sign. */
export const ulinear11: NumberFormat = {
  name: 'ulinear11',
  min: 0,
  max: maxValue,
  decode: (word) => (word & 0x7ff) * 2 ** ((word << 16) >> 27),
  encode: (value) => (value < 0 ? null : encodeLinear11(value)),
};

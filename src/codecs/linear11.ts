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

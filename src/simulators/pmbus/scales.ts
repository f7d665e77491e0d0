/** Converts between a simulated chip's words and numbers. It does not use the codecs, so as not to share their bugs. */
export interface WordScale {
  word(value: number): number;
  value(word: number): number;
}

const twosComplement = (field: number, size: number): number => (field >= size / 2 ? field - size : field);
const wrapped = (number: number, size: number): number => (number + size) % size;

export const linear: WordScale = {
  word(value) {
    let exponent = -16;
    while (Math.abs(Math.round(value / 2 ** exponent)) > 1023) exponent++;
    return wrapped(exponent, 32) * 2048 + wrapped(Math.round(value / 2 ** exponent), 2048);
  },
  value: (word) => twosComplement(word % 2048, 2048) * 2 ** twosComplement(Math.floor(word / 2048), 32),
};

/** `perUnit` counts make one unit, in an unsigned word. */
export const unsigned = (perUnit: number): WordScale => ({
  word: (value) => Math.min(Math.max(Math.round(value * perUnit), 0), 0xfffe),
  value: (word) => word / perUnit,
});

export const signed = (perUnit: number): WordScale => ({
  word: (value) => wrapped(Math.min(Math.max(Math.round(value * perUnit), -0x8000), 0x7fff), 0x10000),
  value: (word) => twosComplement(word, 0x10000) / perUnit,
});

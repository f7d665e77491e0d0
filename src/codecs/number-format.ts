/** How a 16-bit word stands for a number. */
export interface NumberFormat {
  readonly name: string;
  /** The least and the greatest number that a word can stand for. */
  readonly min: number;
  readonly max: number;
  /** Null for a word that stands for no number. */
  decode(word: number): number | null;
  /** The word nearest to `value`, or null if that is out of range: nothing is clamped. */
  encode(value: number): number | null;
}

/** To nearest, halves away from zero. */
export function roundHalfAway(value: number): number {
  return Math.sign(value) * Math.round(Math.abs(value)) + 0;
}

export function signedWord(word: number): number {
  return (word << 16) >> 16;
}

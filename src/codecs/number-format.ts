/** How a 16-bit word stands for a number. */
export interface NumberFormat {
  readonly name: string;
  /** The range of numbers that a word can stand for. */
  readonly min: number;
  readonly max: number;
  /** Null for a word that stands for no number. */
  decode(word: number): number | null;
  /** The word nearest to `value`, or null if that is out of range: nothing is clamped. */
  encode(value: number): number | null;
}

/** Rounds to the nearest integer, with halves away from zero. */
export function roundHalfAway(value: number): number {
  return Math.sign(value) * Math.round(Math.abs(value)) + 0;
}

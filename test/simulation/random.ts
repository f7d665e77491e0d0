/** A seeded source of decisions (mulberry32), which also counts the faults that it was asked to decide. */
export class SeededRandom {
  faults = new Map();
  /** How likely each exchange is to go wrong. */
  faultRate = 0;

  constructor(seed) {
    this.state = seed;
  }

  next = () => {
    this.state = (this.state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(this.state ^ (this.state >>> 15), this.state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };

  below(limit) {
    return Math.floor(this.next() * limit);
  }

  pick(choices) {
    return choices[this.below(choices.length)];
  }

  /** One of `kinds`, or undefined if this exchange goes well. */
  fault(kinds) {
    return this.next() < this.faultRate ? this.count(this.pick(kinds)) : undefined;
  }

  count(kind) {
    this.faults.set(kind, (this.faults.get(kind) ?? 0) + 1);
    return kind;
  }

  get total() {
    return [...this.faults.values()].reduce((sum, count) => sum + count, 0);
  }
}

/** For each detail register: its summary bit in STATUS_WORD, and which of its bits STATUS_WORD also repeats. */
const summaries: Record<number, { bit: number; repeats?: [mask: number, bit: number] }> = {
  0x7a: { bit: 15, repeats: [0x80, 5] },
  0x7b: { bit: 14, repeats: [0x80, 4] },
  0x7c: { bit: 13, repeats: [0x10, 3] },
  0x7d: { bit: 2 },
  0x7e: { bit: 1 },
  0x7f: { bit: 9 },
  0x80: { bit: 12 },
  0x81: { bit: 10 },
  0x82: { bit: 10 },
};

/** The latched status bits of one simulated page. */
export class PageLatches {
  readonly #latched = new Map<number, number>();
  readonly #causes = new Map<number, number>();

  /** Starts or ends a fault condition. While it lasts, its bits latch again after every clear. */
  setCondition(code: number, mask: number, present: boolean): void {
    const causes = this.#causes.get(code) ?? 0;
    this.#causes.set(code, present ? causes | mask : causes & ~mask);
    if (present) this.latch(code, mask);
  }

  latch(code: number, mask: number): void {
    this.#latched.set(code, this.get(code) | mask);
  }

  get(code: number): number {
    return this.#latched.get(code) ?? 0;
  }

  clear(code: number, mask = 0xffff): void {
    this.#latched.set(code, (this.get(code) & ~mask) | (this.#causes.get(code) ?? 0));
  }

  clearAll(): void {
    for (const code of this.#latched.keys()) this.clear(code);
  }

  get word(): number {
    let word = this.get(0x79);
    for (const [code, value] of this.#latched) {
      const { bit, repeats } = summaries[code] ?? {};
      if (value && bit !== undefined) word |= 1 << bit;
      if (repeats && value & repeats[0]) word |= 1 << repeats[1];
    }
    // "None of the above" is set for a fault that has no bit in the low byte.
    return word & 0xf700 && !(word & 0x38) ? word | 1 : word;
  }
}

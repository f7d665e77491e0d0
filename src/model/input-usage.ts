/** Why an input seems to be unused, judged by everything that it has shown so far. */
export type UnusedReason =
  /** It has given no value. */
  | 'silent'
  /** It has given only its chip's placeholder for an empty header. */
  | 'unconnected'
  /** It has shown only what an input with nothing on it shows: unlikely heat or frost, or a firmware's constant. */
  | 'floating'
  /** It is a fan that has never turned. */
  | 'stopped'
  /** It is an alarm that does not clear by itself, and has never been off. */
  | 'latched';

/** Remembers which of a device's inputs have given a real value since the bridge started, by channel key. */
export class InputUsage {
  readonly #inUse = new Set<string>();
  readonly #unused = new Map<string, UnusedReason>();

  /** Whether the input has given a real value. It then counts as in use until the bridge stops. */
  isInUse(key: string): boolean {
    return this.#inUse.has(key);
  }

  whyUnused(key: string): UnusedReason | undefined {
    return this.#unused.get(key);
  }

  /** Records one reading, with no `reason` if it was a real value. Returns whether `whyUnused` has changed. */
  record(key: string, reason: UnusedReason | undefined): boolean {
    if (!reason) {
      this.#inUse.add(key);
      return this.#unused.delete(key);
    }
    const earlier = this.#unused.get(key);
    // A failed read says nothing new, and a floating input drifts between a high value and the end of its scale.
    const isKnown = earlier === reason || earlier === 'floating' || (earlier && reason === 'silent');
    if (isKnown || this.#inUse.has(key)) return false;
    this.#unused.set(key, reason);
    return true;
  }
}

import { isRecord } from '../util/json.js';
import { slug } from '../util/text.js';

/** A shorter serial number identifies nobody, and masking it would blank out digits of readings. */
const minLength = 4;
/** A serial number this long does not occur by chance, so it is masked inside longer words too. */
const minSubstringLength = 8;

/** Every form in which a serial number can appear in text and in ids. */
export function spellingsOf(serial: string): string[] {
  return [serial.trim(), slug(serial), slug(serial).slice(0, 64)].filter(({ length }) => length >= minLength);
}

/** Replaces `text` by `number` in three digits, then `0` for each digit and `a` for each letter. Punctuation stays. */
function placeholder(text: string, number: number): string {
  const digits = [...String(number).padStart(3, '0')];
  const filler = (original: string): string => (original >= 'a' ? 'a' : original >= 'A' ? 'A' : '0');
  return text.replace(/[a-z0-9]/gi, (original) => digits.shift() ?? filler(original));
}

const escaped = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');

/** Masks serial numbers and other private words. Each gets one placeholder of the same form, however it is spelled. */
export class Serials {
  /** The number of each placeholder, by lower-case spelling. */
  readonly #numbers = new Map<string, number>();
  readonly #hosts = new Set<string>();
  #count = 0;
  #pattern: RegExp | undefined;

  add(serial: string | undefined): void {
    // Firmware that has no serial number reports zeros.
    const spellings = /[1-9a-z]/i.test(serial ?? '') ? spellingsOf(serial?.toLowerCase() ?? '') : [];
    const known = spellings.map((spelling) => this.#numbers.get(spelling)).find(Boolean);
    for (const spelling of spellings) this.#numbers.set(spelling, known ?? this.#count + 1);
    if (!known && spellings.length > 0) this.#count++;
    this.#pattern = undefined;
  }

  /** Masks the host of a URL by a name that is still a valid one, which a placeholder for an address need not be. */
  addHost(host: string): void {
    this.#hosts.add(host);
  }

  maskText(original: string): string {
    const text = [...this.#hosts].reduce(
      (masked, host, at) =>
        masked.replace(new RegExp(`(?<![\\w.-])${escaped(host)}(?![\\w.-])`, 'gi'), `host${at + 1}.invalid`),
      original,
    );
    if (this.#count === 0) return text;
    this.#pattern ??= this.#compile();
    return text.replace(this.#pattern, (found) => placeholder(found, this.#numbers.get(found.toLowerCase()) ?? 0));
  }

  maskBytes(bytes: Buffer): Buffer {
    return Buffer.from(this.maskText(bytes.toString('latin1')), 'latin1');
  }

  /** Masks every key and every text in JSON data. */
  mask<T>(data: T): T {
    return JSON.parse(JSON.stringify(data), (_, value: unknown) => {
      if (typeof value === 'string') return this.maskText(value);
      if (!isRecord(value)) return value;
      return Object.fromEntries(Object.entries(value).map(([key, inner]) => [this.maskText(key), inner]));
    }) as T;
  }

  #compile(): RegExp {
    const longestFirst = [...this.#numbers.keys()].sort((a, b) => b.length - a.length);
    const patterns = longestFirst.map((spelling) => {
      const literal = escaped(spelling);
      return spelling.length >= minSubstringLength ? literal : `(?<![a-z0-9])${literal}(?![a-z0-9])`;
    });
    return new RegExp(patterns.join('|'), 'gi');
  }
}

/** These limits are far above what `upsd` sends: lines of up to 512 bytes, and some 1,500 lines for a large PDU. */
const max = { lineBytes: 4096, lines: 10_000 };

const word = /"((?:[^"\\]|\\[^])*)"(?= |$)|([^ "]+)(?= |$)| +|([^])/gy;

/** A line's words, with quotes and backslashes undone. Undefined if it is not well formed. */
export function splitWords(line: string): string[] | undefined {
  const words: string[] = [];
  for (const [, quoted, bare, invalid] of line.matchAll(word)) {
    if (invalid !== undefined) return undefined;
    const text = quoted?.replace(/\\([^])/g, '$1') ?? bare;
    if (text !== undefined) words.push(text);
  }
  return words;
}

/** A list's values by name, or the word after `ERR`. */
export type ListReply = Map<string, string> | { error: string };

/** Parses the reply to one `LIST` request, in whatever chunks it arrives. */
export class ListReader {
  readonly #subject: string;
  readonly #entries = new Map<string, string>();
  #rest: Buffer = Buffer.alloc(0);
  #lines = 0;

  /** `query` is the words after `LIST`. */
  constructor(private readonly query: readonly string[]) {
    this.#subject = query.join(' ').toLowerCase();
  }

  /** Adds received bytes, and returns the reply once it is complete. Throws if the bytes are not such a reply. */
  push(bytes: Buffer): ListReply | undefined {
    let rest = this.#rest.length > 0 ? Buffer.concat([this.#rest, bytes]) : bytes;
    for (;;) {
      const end = rest.indexOf('\n');
      if ((end < 0 ? rest.length : end) > max.lineBytes) throw new Error(`a line of over ${max.lineBytes} bytes`);
      if (end < 0) return void (this.#rest = rest);
      const reply = this.#parseLine(rest.toString('utf8', 0, end).replace(/\r$/, ''));
      if (reply) return reply;
      rest = rest.subarray(end + 1);
    }
  }

  #parseLine(line: string): ListReply | undefined {
    if (++this.#lines > max.lines) throw new Error(`a list of over ${max.lines} lines`);
    const words = splitWords(line) ?? [];
    const startsWith = (head: string, count: number): boolean =>
      words.slice(0, count).join(' ').toLowerCase() === head + this.#subject;
    const { length } = this.query;
    if (words[0] === 'ERR') return { error: words[1] ?? '' };
    if (this.#lines === 1) {
      if (!startsWith('begin list ', words.length))
        throw new Error('something that is not the list that was asked for');
    } else if (startsWith('end list ', words.length)) {
      return this.#entries;
    } else if (words.length === length + 2 && startsWith('', length)) {
      this.#entries.set(words[length] ?? '', words[length + 1] ?? '');
    }
    // Any other line is skipped, which loses only that line's value.
    return undefined;
  }
}

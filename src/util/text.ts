/** `[a-z0-9_-]+` from any text: `Package id 0` is `package_id_0`. Empty if nothing is left. */
export function slug(text: string): string {
  return text
    .toLowerCase()
    .replace(/[^a-z0-9-]+/g, '_')
    .replace(/^[_-]+|[_-]+$/g, '');
}

/** Escapes control characters, so that the text cannot control a terminal or forge a log line. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** A device's own text as one short line. Empty for anything that is not a string, such as a failed read. */
export function plainText(content: unknown): string {
  if (typeof content !== 'string') return '';
  return content
    .replace(/[\p{C}\s\ufffd]+/gu, ' ')
    .trim()
    .slice(0, 80);
}

/** Someone else's text, quoted and cut short, for use inside a message. */
export function quote(text: string): string {
  return printable(JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text));
}

/** Bytes as `82 03 40`. */
export function hexBytes(bytes: Iterable<number>): string {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join(' ');
}

/** Whether `text` fits a pattern in which `*` stands for anything. No backtracking, so no pattern is slow. */
export function matchesWildcard(pattern: string, text: string): boolean {
  const [head = '', ...rest] = pattern.split('*');
  const tail = rest.pop();
  if (tail === undefined) return pattern === text;
  if (!text.startsWith(head)) return false;
  let position = head.length;
  for (const part of rest) {
    const found = text.indexOf(part, position);
    if (found < 0) return false;
    position = found + part.length;
  }
  return text.length - position >= tail.length && text.endsWith(tail);
}

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      next.push(Math.min((next[j] ?? 0) + 1, (row[j + 1] ?? 0) + 1, (row[j] ?? 0) + (a[i] === b[j] ? 0 : 1)));
    }
    row = next;
  }
  return row[b.length] ?? 0;
}

/** The known word that `typed` most likely misspells. */
export function closestWord(typed: string, known: Iterable<string>): string | undefined {
  let best: string | undefined;
  let bestDistance = typed.length < 4 ? 2 : 3;
  for (const word of known) {
    if (Math.abs(word.length - typed.length) >= bestDistance) continue;
    const distance = editDistance(typed.toLowerCase(), word);
    if (distance < bestDistance) [best, bestDistance] = [word, distance];
  }
  return best;
}

/** A plain decimal, with or without an exponent. Unlike `Number`, it refuses empty text, `0x10` and `Infinity`. */
export function parseDecimal(text: string): number | undefined {
  if (!/^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text)) return undefined;
  const value = Number(text) + 0;
  return Number.isFinite(value) ? value : undefined;
}

/** `60` from `60°C`, if the unit is one of `units`. Other text stays as it is, so that `140 °F` is never taken for 140. */
export function withoutUnit(text: string, units: readonly string[]): string {
  const [, number = '', written = ''] = /^([-+.\d]+)\s*(\D*)$/.exec(text.trim()) ?? [];
  const unit = written.toLowerCase().replace(/^(℃|[°º]\s*c?|c)$/, '°c');
  return units.some((known) => known.toLowerCase() === unit) ? number : text;
}

export function parseBoolean(text: string): boolean | undefined {
  if (/^(true|yes|on|1)$/i.test(text)) return true;
  return /^(false|no|off|0)$/i.test(text) ? false : undefined;
}

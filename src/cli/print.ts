import { printable } from '../util/text.js';

/** Writes lines to standard output. Control characters are escaped, since the text may come from a device. */
export function print(...lines: string[]): void {
  process.stdout.write(lines.map((line) => `${printable(line)}\n`).join(''));
}

/** Writes a line to standard error, for a command whose output may be redirected into a file. */
export function printNote(line: string): void {
  process.stderr.write(`${printable(line)}\n`);
}

/** Formats rows as aligned lines. The column at `rightAligned` holds numbers. */
export function columns(rows: readonly (readonly string[])[], rightAligned = -1): string[] {
  const widths: number[] = [];
  for (const row of rows) row.forEach((cell, at) => (widths[at] = Math.max(widths[at] ?? 0, cell.length)));
  const align = (cell: string, at: number): string =>
    at === rightAligned ? cell.padStart(widths[at] ?? 0) : cell.padEnd(widths[at] ?? 0);
  return rows.map((row) => row.map(align).join('  ').trimEnd());
}

/** Decodes a text file as editors save it: UTF-8 or UTF-16, with or without a byte-order mark, any line ending. */
export function decodeTextFile(bytes: Buffer): string {
  const [first, second] = bytes;
  const bigEndian = (first === 0xfe && second === 0xff) || (first === 0 && second !== 0);
  const littleEndian = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0);
  const pairs = (): Buffer => Buffer.from(bytes.subarray(0, bytes.length & ~1));
  const text = bigEndian ? pairs().swap16().toString('utf16le') : bytes.toString(littleEndian ? 'utf16le' : 'utf8');
  return text
    .replace(/^\ufeff+/, '')
    .replace(/\r+\n?/g, (ending) => (ending.endsWith('\n') ? '\n' : '\n'.repeat(ending.length)));
}

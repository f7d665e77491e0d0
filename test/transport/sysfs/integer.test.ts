import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeInteger, integerOf } from '../../../src/transport/sysfs/integer.js';

test.each([
  ['42000\n', 42000],
  ['-150\n', -150],
  ['0', 0],
  ['-0\n', 0],
  ['21290000000000\n', 21290000000000],
  ...['', '\n', '-\n', '0x10\n', '1e3\n', '90.0%\n', 'unknown\n', '1 2\n', '1\n2\n', '4\0', '9'.repeat(24)].map(
    (text) => [text, NaN],
  ),
])('the text %j is %d', (text, value) => expect(integerOf(text)).toBe(value));

test('any bytes are the integer that they spell, or none', () => {
  const byte = fc.oneof({ weight: 12, arbitrary: fc.constantFrom(...Buffer.from('0123456789- \n')) }, fc.nat(255));
  fc.assert(
    fc.property(fc.array(byte, { maxLength: 15 }), fc.array(byte), (bytes, padding) => {
      const text = Buffer.from(bytes).toString('latin1');
      const expected = /^ *-?\d+[ \n]*$/.test(text) ? Number(BigInt(text)) : NaN;
      const padded = Buffer.from([...padding, ...bytes, ...padding]);
      expect(decodeInteger(padded, padding.length, padding.length + bytes.length)).toBe(expected);
    }),
    { seed: 3, numRuns: 5000 },
  );
});

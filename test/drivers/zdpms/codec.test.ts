import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeFrame, decodeSensorWord } from '../../../src/drivers/zdpms/codec.js';

test.each([
  [0xd302, 12.03125],
  [0xca81, 5.0078125],
  [0xc34d, 3.30078125],
  [0xf1e3, 120.75],
  [0xef30, 230],
  [0xe064, 6.25],
  [0xe000, 0],
  [0x0000, 0],
  [0xffff, null],
  [0x7801, null],
])('the word %i is %s', (word, value) => expect(decodeSensorWord(word)).toBe(value));

test('every word agrees with shifting in thousandths, as the Linux patch does', () => {
  fc.assert(
    fc.property(fc.integer({ min: 0x8000, max: 0xfffe }), (word) => {
      expect(Math.floor(decodeSensorWord(word) * 1000)).toBe(((word % 2048) * 1000) >> (32 - Math.floor(word / 2048)));
    }),
    { seed: 1, numRuns: 2000 },
  );
});

test('no bytes make it throw, and only the exact frame is a reading', () => {
  const byte = fc.oneof(fc.constantFrom(0x83, 0x82, 5, 4, 0x40, 0x32, 0x27, 0xff), fc.nat(255));
  const frame = fc.tuple(fc.nat(255), fc.nat(6), byte, fc.nat(8)).map(([low, at, damage, length]) => {
    return [0x83, 5, 0x40, 0x27, low, 0xd3, 0x83].with(at, damage).slice(0, length);
  });
  fc.assert(
    fc.property(fc.oneof(fc.array(byte, { maxLength: 64 }), frame), (bytes) => {
      const decoded = decodeFrame(Buffer.from(bytes));
      if (decoded?.type !== 'sensor') return;
      expect(bytes.slice(0, 7)).toEqual([0x83, 5, 0x40, decoded.register, decoded.word % 256, decoded.word >> 8, 0x83]);
    }),
    { seed: 2, numRuns: 5000 },
  );
});

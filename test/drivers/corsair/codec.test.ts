import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeHandshake, decodeRead, decodeWrite } from '../../../src/drivers/corsair/codec.js';
import { report } from '../../support/usb-supplies.js';

test.each([
  ['linear11', '03 88 e6 00', 230],
  ['linear11', '03 40 e6 d3', 15.59375],
  ['linear11', '03 8d fe ff', -1],
  ['linear11', '03 ee 64 08', 200],
  ['byte', '03 3b 1e 41 49 52', 30],
  ['uint32', '03 d1 01 00 00 80 41 49 52', 2 ** 31 + 1],
])('as %s, %s is %d', (format, bytes, value) => {
  expect(decodeRead({ command: report(bytes)[1], format }, report(bytes))).toBe(value);
});

test.each([
  ['03 fe', 'asleep'],
  ['03 00', null],
  ['fe 03 48 58', undefined],
  ['02 d8 01', undefined],
  ['03 f0 01', undefined],
])('to a read of the rail mode, %s is %s', (bytes, meaning) => {
  expect(decodeRead({ command: 0xd8, format: 'byte' }, report(bytes))).toBe(meaning);
});

test('the echo of another rail does not confirm a selection', () => {
  const echoes = ['02 00 01', '02 00 00', '02 fe', '03 fe'].map((bytes) => decodeWrite([2, 0, 1], report(bytes)));
  expect(echoes).toEqual([true, undefined, 'asleep', undefined]);
});

const byte = fc.oneof(fc.constantFrom(0, 2, 3, 0xfe, 0x8b), fc.nat(255));
const head = fc.oneof(fc.constantFrom([3, 0x8b], [0xfe, 3]), fc.array(byte, { maxLength: 2 }));
const bytes = fc.tuple(head, fc.array(byte, { maxLength: 62 })).map((parts) => Buffer.from(parts.flat()));

test('of any bytes, only a whole reply is a number, and its tail does not count', () => {
  const format = fc.constantFrom(['byte', 3], ['linear11', 4], ['uint32', 6]);
  fc.assert(
    fc.property(bytes, format, (reply, [format, length]) => {
      const register = { command: 0x8b, format };
      const value = decodeRead(register, reply);
      expect(Number.isFinite(value)).toBe(reply[0] === 3 && reply[1] === 0x8b && reply.length >= length);
      expect(decodeRead(register, reply.subarray(0, length))).toBe(value);
    }),
    { seed: 1, numRuns: 2000 },
  );
});

test('of any bytes, text is printable and ends at the first NUL', () => {
  fc.assert(
    fc.property(bytes, (reply) => {
      const text = decodeHandshake(reply);
      expect(text !== undefined).toBe(reply[0] === 0xfe && reply[1] === 3 && reply.includes(0));
      if (text !== undefined) expect(text).toMatch(new RegExp(`^[ -~]{0,${reply.indexOf(0) - 2}}$`));
    }),
    { seed: 2, numRuns: 1000 },
  );
});

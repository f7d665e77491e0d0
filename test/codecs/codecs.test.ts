import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { decodeCoefficients, direct } from '../../src/codecs/direct.js';
import { ieeeHalf } from '../../src/codecs/ieee-half.js';
import { encodeLinear11Like, linear11, ulinear11, voutExponent } from '../../src/codecs/linear11.js';
import { pec } from '../../src/codecs/pec.js';
import { ulinear16 } from '../../src/codecs/ulinear16.js';
import { vidTables } from '../../src/codecs/vid.js';

const mode = (byte) => ulinear16(voutExponent(byte));
const { vr11, vr12, vr13, imvp9, amd } = vidTables;

// prettier-ignore
test.each([
  [linear11, [[0xf9cc, 230], [0xe367, 54.4375], [0xd2ff, 11.984375], [0x1a71, 5000], [0x07ff, -1], [0xffff, -0.5]]],
  [linear11, [[0xf400, -256], [0xa5fd, -0.125732421875], [0x8001, 2 ** -16], [0x7bff, 33521664], [0x7c00, -33554432]]],
  [ulinear11, [[0xf400, 256], [0xf3fc, 255]]],
  [mode(0x17), [[0x1800, 12], [0x1833, 12.099609375]]],
  [mode(0x15), [[0x6000, 12]]],
  [mode(0x13), [[0x699a, 3.300048828125]]],
  [mode(0x14), [[0xffff, 15.999755859375]]],
  [mode(0x97), [[0x0263, 1.193359375]]],
  [direct(1, 0, 2), [[0x09c4, 25], [0xfc18, -10]]],
  [direct(1, 0, 3), [[0x2ee0, 12], [0x0d89, 3.465]]],
  [vr11, [[0x02, 1.6], [0x62, 1], [0xb2, 0.5], [0xff, 0]]],
  [vr12, [[0x97, 1], [0, 0]]],
  [vr13, [[0x83, 1.8]]],
  [imvp9, [[0x51, 1]]],
  [amd, [[0x58, 1], [0xd9, 0]]],
  [ieeeHalf, [[0x3c00, 1], [0x4a00, 12], [0xc500, -5], [0x7bff, 65504], [1, 2 ** -24], [0x7c00, null], [0x429a, 3.30078125]]],
])('$name decodes its worked examples (%#)', (format, pairs) => {
  expect(pairs.map(([word]) => [word, format.decode(word)])).toEqual(pairs);
});

test.each([
  [[4062, 0, -2], 0x076d, 46.799606],
  [[663, 20480, -1], 0x0824, 0.542986],
  [[663, 20480, -1], 0x07f0, -0.241327],
  [[42, 31871, -1], 0x0cdc, 24.97619],
])('DIRECT %j decodes %i as %d', (coefficients, word, value) => {
  expect(direct(...coefficients).decode(word)).toBeCloseTo(value, 6);
});

// prettier-ignore
test.each([
  [linear11, [[230, 0xf398], [12, 0xd300], [3.3, 0xc34d], [0.5, 0xb200], [-5.25, 0xcd60], [50, 0xe320], [100, 0xeb20]]],
  [linear11, [[1023, 0x0a00], [5000, 0x1a71], [0.001, 0x8821], [0, 0], [40_000_000, null], [NaN, null]]],
  [mode(0x17), [[12.6, 0x1933], [-1, null]]],
  [mode(0x13), [[3.3, 0x699a], [9, null]]],
  [direct(1, 0, 2), [[85, 0x2134], [1.005, 101], [-0.005, 0xffff], [400, null]]],
  [direct(4062, 0, -2), [[54, 0x0891]]],
  [direct(663, 20480, -1), [[10, 0x0a97]]],
  [direct(42, 31871, -1), [[85, 0x0dd8]]],
  [vr11, [[1, 0x62], [0.4, null]]],
  [vr13, [[1.8, 0x83]]],
  [ieeeHalf, [[3.3, 0x429a], [-5, 0xc500], [65504, 0x7bff], [70_000, null]]],
])('$name encodes its worked examples, and clamps nothing (%#)', (format, pairs) => {
  expect(pairs.map(([value]) => [value, format.encode(value)])).toEqual(pairs);
});

describe('round trips', () => {
  const settings = { seed: 4, numRuns: 3000 };
  const slope = fc.integer({ min: -32768, max: 32767 }).filter((m) => m !== 0);
  const stepped = fc.oneof(
    fc.integer({ min: -16, max: 15 }).map((exponent) => ({ format: ulinear16(exponent), step: 2 ** exponent })),
    fc
      .tuple(slope, fc.integer({ min: -32768, max: 32767 }), fc.integer({ min: -4, max: 4 }))
      .map(([m, b, r]) => ({ format: direct(m, b, r), step: 10 ** -r / Math.abs(m) })),
    fc.constantFrom(...[vr11, vr12, vr13, imvp9, amd].map((format) => ({ format, step: 0.01 }))),
  );

  test('a format with even steps returns any number in its range to within half a step', () => {
    fc.assert(
      fc.property(stepped, fc.nat(1e6), ({ format, step }, millionths) => {
        const value = format.min + ((format.max - format.min) * millionths) / 1e6;
        expect(Math.abs(format.decode(format.encode(value)) - value)).toBeLessThanOrEqual(step * 0.5001);
      }),
      settings,
    );
  });

  test.each([linear11, ieeeHalf])('$name returns any number to within a thousandth of it', (format) => {
    fc.assert(
      fc.property(
        fc.integer({ min: -6, max: 14 }),
        fc.integer({ min: 1e6, max: 2e6 }),
        fc.boolean(),
        (power, digits, negative) => {
          const value = (negative ? -1 : 1) * 2 ** power * (digits / 1e6);
          expect(Math.abs(format.decode(format.encode(value)) / value - 1)).toBeLessThan(0.001);
        },
      ),
      settings,
    );
  });

  test('every word of ULINEAR16, DIRECT and IEEE half is encoded as itself', () => {
    for (const format of [ulinear16(-9), direct(663, 20480, -1), direct(1, 0, 3), ieeeHalf]) {
      const changed = Array.from({ length: 0x10000 }, (_, word) => word).filter((word) => {
        const value = format.decode(word);
        return value !== null && value !== 0 && format.encode(value) !== word;
      });
      expect(changed).toEqual([]);
    }
  });

  test.each([
    [20.5, 0xf828, 0xf829],
    [20.3, 0xf828, 0xf829],
    [-20.3, 0xf828, 0xffd7],
    [600, 0xf828, 0x0258],
    [0.4, 0x0000, 0xd80d],
    [47.3, 0x7bff, 0x002f],
    [0, 0xf828, 0xf800],
    [4e7, 0xf828, null],
  ])('LINEAR11 takes the exponent nearest to that of the register: %d beside %i is %i', (value, like, word) => {
    expect(encodeLinear11Like(value, like)).toBe(word);
  });
});

test('coefficients are signed, and a slope of zero is refused', () => {
  expect(decodeCoefficients(Buffer.from('970200b0ff', 'hex'))).toEqual({ m: 663, b: -20480, r: -1 });
  for (const reply of ['0000000003', 'ffffffffff', '0100'])
    expect(decodeCoefficients(Buffer.from(reply, 'hex'))).toBeNull();
  expect(() => direct(0, 0, 3)).toThrow(/m cannot be 0/);
});

test.each([
  ['313233343536373839', 0xf4],
  ['b088b1ccf9', 0x31],
  ['b020b117', 0xe4],
  ['b003', 0x46],
  ['b00001', 0xed],
  ['b03b3200', 0x46],
  ['b099b103414449', 0x6f],
  ['b431b5ffff', 0xff],
])('the PEC of %s is %i', (bytes, code) => expect(pec(Buffer.from(bytes, 'hex'))).toBe(code));

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatValue } from '../../src/model/channel.js';

test('numbers are plain decimals', () => {
  fc.assert(
    fc.property(
      fc.double({ noNaN: true, noDefaultInfinity: true }),
      fc.constantFrom(['voltage', 3], ['energy', 6]),
      (value, [kind, decimals]) => {
        const text = formatValue(kind, value);
        expect(text).toMatch(new RegExp(`^(?!-0$)-?\\d+(\\.\\d{0,${decimals - 1}}[1-9])?$`));
        expect(Math.abs(Number(text) - value)).toBeLessThanOrEqual(0.5001 * 10 ** -decimals + Math.abs(value) * 1e-15);
      },
    ),
    { seed: 5, numRuns: 5000 },
  );
});

test('only a power under 0.01 W has six decimals', () => {
  expect([0.0004567, 0.0123456].map((watts) => formatValue('power', watts))).toEqual(['0.000457', '0.012']);
});

test.each([
  [12.125, 3, '12.125'],
  [12.5, 3, '12.5'],
  [0.1 + 0.2, 3, '0.3'],
  [-0.0001, 3, '0'],
  [229.6, 0, '230'],
  [0.00244, 6, '0.00244'],
])('%d with %i decimals is written as %s', (value, decimals, text) => {
  expect(formatValue('voltage', value, decimals)).toBe(text);
});

import { describe, expect, test } from 'vitest';
import { SupermicroPws441 } from '../../../../src/simulators/pmbus/real-supplies/captured.js';
import { benchWith } from '../bench.js';

describe('with no PEC', () => {
  const withHighBytes = (words) => {
    const supermicro = benchWith(SupermicroPws441);
    const read = () => [0x66, words.shift() ?? 0x18];
    return { supermicro, install: () => supermicro.chip.define(0, 0x8b, { size: 2, read }) };
  };

  test.each([
    ['a lone wild reading is not published', [0x98], ['12.199']],
    ['nor are two that differ', [0x98, 0x08], ['12.199']],
    ['a true step is, in the same poll', [0x08, 0x08], ['12.199', '4.199', '12.199']],
  ])('%s', async (_, words, history) => {
    const { supermicro, install } = withHighBytes(words);
    await supermicro.run({ pec: 'off' });
    install();
    await supermicro.advance(3000);
    expect(supermicro.history('chip/voltage/vout1')).toEqual(history);
  });

  test('the first reading is not believed alone either', async () => {
    const { supermicro, install } = withHighBytes([0x18, 0x98]);
    install();
    await supermicro.run({ pec: 'off' });
    expect(supermicro.history('chip/voltage/vout1')).toEqual(['12.199']);
  });
});

import { expect, test } from 'vitest';
import { Bench, converter } from '../bench.js';

const converterWith = (change) => converter([0], change);
const withMode = (mode, word) =>
  converterWith((chip) => (chip.defineValue(0, 0x20, 1, mode), chip.defineValue(0, 0x8b, 2, word)));

test.each([
  [0xff, 0x1800, {}, 'None', /VOUT_MODE cannot be read.*"vout_exponent"/],
  [0x00, 0x6000, {}, 'None', /VOUT_MODE is 0x00.*"vout_exponent"/],
  [0x20, 0x0062, {}, 'None', /VID, but not which table.*"formats"/],
  [0x40, 0x04ce, {}, 'None', /DIRECT.*"coefficients"/],
  [0xff, 0x1800, { vout_exponent: -9 }, '12'],
  [0xff, 0xd2ff, { formats: { vout: 'linear11' } }, '11.984'],
  [0x97, 0x0263, {}, '1.193'],
  [0x20, 0x0062, { chip: 'ncp4200' }, '1'],
  [0x21, 0x0097, { formats: { vout: 'vr12' } }, '1'],
  [0x40, 0x04ce, { coefficients: { vout: { m: 1, r: 3 } } }, '1.23'],
  [0x60, 0x4a00, {}, '12'],
])('VOUT_MODE %i and the word %i, with %j, is %s', async (mode, word, listing, volts, warning = undefined) => {
  const bench = await new Bench(withMode(mode, word)).run(listing);
  expect(bench.get('voltage/vout1')).toBe(volts);
  expect(bench.logged(/vout1 is None/)).toEqual(warning ? [expect.stringMatching(warning)] : []);
});

test.each([{}, { coefficients: { vout: { m: 1, r: 3 } } }])(
  'a DIRECT chip never has its other readings taken for linear (%j)',
  async (listing) => {
    const bench = await new Bench(withMode(0x40, 0x04ce)).run(listing);
    expect(bench.all).toMatchObject({ 'voltage/vin': 'None', 'current/iout1': 'None' });
  },
);

test('CAPABILITY can make every number an IEEE half', async () => {
  const build = converterWith((chip) =>
    [
      [0x19, 1, 0x08],
      [0x98, 1, 0x33],
      [0x88, 2, 0xc500],
    ].forEach((cell) => chip.defineValue(0, ...cell)),
  );
  expect((await new Bench(build).run()).get('voltage/vin')).toBe('-5');
});

test('256 V that reads as -256 is None, until the supply is named', async () => {
  const bench = await new Bench(converterWith((chip) => chip.defineValue(0, 0x88, 2, 0xf400))).run();
  expect([bench.get('voltage/vin'), bench.logged(/"vin: ulinear11"/).length]).toEqual(['None', 1]);
  await bench.restart(bench.configWith({ chip: 'bpa-rs600' }));
  expect(bench.get('voltage/vin')).toBe('256');
});

import { expect, test } from 'vitest';
import { SupplySimulator } from '../../../../src/simulators/pmbus/supply.js';
import { Bench } from '../bench.js';

/** A supply whose readings say 258 W in and 240 W out. From `burstsFrom` on it draws 500 W more between the polls. */
function supply({ code = 0x86, watts = 258, burstsFrom = Infinity, ...format } = {}) {
  const bench = new Bench(() => new SupplySimulator());
  const isBurst = (ms) => ms >= burstsFrom && ms % 5000 > 1000 && ms % 5000 <= 3500;
  bench.restartSum = bench.chip.defineAccumulator(code, (ms) => watts + (isBurst(ms) ? 500 : 0), format);
  return bench;
}

/** The mean watts by which a total grows over two of its saves. */
async function meanWatts(bench, key = 'energy/pin') {
  await bench.advance(121_000 - (performance.now() % 60_000));
  const before = Number(bench.get(key));
  await bench.advance(120_000);
  return Math.round(((Number(bench.get(key)) - before) * 3.6e6) / 120);
}

const slowly = { interval: '5s' };

test('READ_EIN counts the bursts that no poll sees, once it has agreed with READ_PIN', async () => {
  const bench = await supply({ burstsFrom: 45_000 }).run(slowly);
  expect(await meanWatts(bench)).toBe(258 + 250);
  expect(bench.logged(/energy\/pin now comes from the chip/)).toHaveLength(1);
  expect(new Set(bench.history('chip/power/pin'))).toEqual(new Set(['258']));
});

test('READ_EOUT does too, where the config asks for that total', async () => {
  const bench = await supply({ code: 0x87, watts: 240, burstsFrom: 45_000 }).run({ ...slowly, energy: ['pout1'] });
  expect([await meanWatts(bench, 'energy/pout1'), bench.get('energy/pin')]).toEqual([240 + 250, undefined]);
});

test('its scale is asked of the chip', async () => {
  const bench = supply({ perWatt: 4, burstsFrom: 45_000 });
  bench.chip.define(0, 0x30, { size: 'block', read: ([code]) => (code === 0x86 ? [4, 0, 0, 0, 0] : undefined) });
  expect(await meanWatts(await bench.run(slowly))).toBe(258 + 250);
});

test.each([[{ perWatt: 2 }], [{ rollover: 0x10000 }], [{ watts: 0 }]])(
  'a sum in another format (%j) is never used, and the readings are',
  async (format) => {
    const bench = await supply(format).run(slowly);
    expect([await meanWatts(bench), bench.logged(/now comes from/)]).toEqual([258, []]);
  },
);

test('a sum that restarts or cannot be read adds no false energy, and loses none', async () => {
  const bench = await supply().run(slowly);
  setTimeout(bench.restartSum, 150_000);
  bench.wire.fault = ({ sent }) =>
    sent[0] === 0x86 && Math.abs(performance.now() - 200_000) < 9000 ? 'nack' : undefined;
  expect(await meanWatts(bench)).toBe(258);
  expect(bench.logged(/now comes from/)).toHaveLength(1);
});

test('a total that was counted from readings goes on, as the same entity', async () => {
  const bench = await new Bench(() => new SupplySimulator()).run(slowly);
  const entity = () => Object.values(bench.discovery('chip').components).filter((one) => one.device_class === 'energy');
  await bench.advance(61_000);
  const [before, total] = [entity(), Number(bench.get('energy/pin'))];
  bench.chip.defineAccumulator(0x86, () => 258);
  await bench.restart();
  await bench.advance(61_000);
  expect([before.length, entity()]).toEqual([1, before]);
  // Two minutes at 258 W.
  expect([total > 0, Number(bench.get('energy/pin'))]).toEqual([true, expect.closeTo(0.0086, 3)]);
});

test('"energy" and "scale" in the config hold as on a supply with no sum', async () => {
  const bench = await supply().run({ ...slowly, channels: { 'power/pin': { scale: 2 } } });
  expect(await meanWatts(bench)).toBe(516);
  await bench.restart(bench.configWith({ energy: [] }));
  expect(await bench.poll()).not.toContain('r 86');
  expect(bench.info('chip').channels).not.toHaveProperty('energy/pin');
});

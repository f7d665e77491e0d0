import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { littleEndian } from '../../../../src/simulators/pmbus/chip.js';
import { FixedExponentConverter, MeanWellRpb1600 } from '../../../../src/simulators/pmbus/real-supplies/documented.js';
import { linear } from '../../../../src/simulators/pmbus/scales.js';
import { SupplySimulator } from '../../../../src/simulators/pmbus/supply.js';
import { Bench } from '../bench.js';
import { startTwoRails } from '../two-rails.js';

const allow = ['iout1_crit', 'iout1_max', 'vin_lcrit'];
const start = (build) => new Bench(build).run({ allow });
const limitWord = ({ chip }) => chip.cell(0, 0x46).value;

test.each([
  ['TPS544B28', 0x0018, 5, false, 22.25, '16 00', 22],
  ['TPSM831D31', 0x003c, 11, false, 45.5, '2e 00', 46],
  ['TPSM846C23', 0xf83c, 7, false, 25.2, '32 f8', 25],
  ['TPS544B27W', 0x0018, 5, true, 22.25, '16 00', 22],
])('a %s is sent its own exponent, and nothing else', async (_, word, width, strict, asked, bytes, value) => {
  const bench = await start(() => new FixedExponentConverter(word, width, strict));
  expect(await bench.command('iout1_crit', asked)).toMatchObject({ ok: true, value });
  expect(bench.written('change')).toEqual([`0 46: ${bytes}`]);
});

test('a limit that loses its top bits is taken back at once', async () => {
  const bench = await start(() => new FixedExponentConverter(0x0018, 5));
  const times = [];
  bench.chip.onWrite = ({ code }) => code === 0x46 && times.push(performance.now());
  expect((await bench.command('iout1_crit', 40)).error).toMatch(/holds 8, not 40.*earlier value, 24, is put back/);
  expect([limitWord(bench), times[1] - times[0]]).toEqual([0x0018, 0]);
  await bench.poll();
  expect(bench.get('setting/iout1_crit')).toBe('24');
});

test(
  'after any limit command, the register holds the confirmed value or its earlier word',
  { timeout: 120_000 },
  async () => {
    const bench = new Bench(() => new FixedExponentConverter(0x0018, 5));
    await bench.run({ allow, interval: '1h' });
    const register = fc.record({
      exponent: fc.integer({ min: -8, max: 3 }),
      width: fc.integer({ min: 3, max: 11 }),
      share: fc.double({ min: 0.1, max: 1, noNaN: true }),
      kind: fc.constantFrom('fixed', 'fixed', 'strict', 'free', 'deaf'),
    });
    const glitch = fc.option(
      fc.record({ at: fc.nat(14), fault: fc.constantFrom('nack', 'lost-ack'), times: fc.nat(7) }),
    );
    const hundredths = fc.oneof(fc.integer({ min: 500, max: 8000 }), fc.nat(500_000));
    const outcomes = { confirmed: 0, undone: 0 };

    const property = fc.asyncProperty(
      register,
      hundredths,
      glitch,
      async ({ exponent, width, share, kind }, asked, glitch) => {
        const top = ((exponent + 32) % 32) * 2048;
        const earlier = top + Math.ceil(share * (2 ** Math.min(width, 10) - 1));
        const kept = (sent) => top + (sent % 2 ** width);
        const stores = {
          fixed: kept,
          strict: (sent) => (kept(sent) === sent ? sent : undefined),
          free: (sent) => sent,
        };
        const cell = bench.chip.defineFiltered(0, 0x46, 2, earlier, stores[kind] ?? (() => earlier));
        let transfer = 0;
        bench.wire.fault = () =>
          glitch && ++transfer > glitch.at && transfer <= glitch.at + glitch.times ? glitch.fault : undefined;
        await bench.advance(150);

        const { ok, value, error } = await bench.command('iout1_crit', asked / 100);
        if (!ok) expect(cell.value, error).toBe(earlier);
        else {
          expect(linear.value(cell.value)).toBeCloseTo(value, 2);
          expect(Math.abs(value - asked / 100)).toBeLessThanOrEqual(0.072 * (asked / 100));
          expect(value, 'the 5 A that flow must not trip it').toBeGreaterThan(5);
        }
        if (ok || /is put back/.test(error)) outcomes[ok ? 'confirmed' : 'undone']++;
      },
    );
    await fc.assert(property, { seed: 13, numRuns: 300 });
    expect(Math.min(outcomes.confirmed, outcomes.undone)).toBeGreaterThan(50);
  },
);

describe('safety is checked on the value that the chip would hold', () => {
  test('5.2 A, which becomes 5 A, would trip at 5 A', async () => {
    const bench = await start(() => new FixedExponentConverter(0x0018, 5));
    expect((await bench.command('iout1_crit', 5.2)).error).toMatch(/a limit of 5 A would trip at once/);
    expect(bench.written('change')).toEqual([]);
  });

  test('20.5 A, which becomes 21 A, is beyond a rating of 20.5 A', async () => {
    const bench = new Bench(() => new FixedExponentConverter(0x0012, 5));
    bench.chip.defineWords(0, { 0xa6: linear.word(20.5) });
    await bench.run({ allow });
    expect((await bench.command('iout1_crit', 20.5)).error).toMatch(/21 A is beyond the rating/);
  });

  test("so is the chip's own rounding", async () => {
    const bench = await start(() => new SupplySimulator());
    const earlier = limitWord(bench);
    bench.chip.defineFiltered(0, 0x46, 2, earlier, (sent) => (sent === earlier ? sent : linear.word(20)));
    expect((await bench.command('iout1_crit', 20.25)).error).toMatch(/20 A would trip at once.*75, is put back/);
    expect(limitWord(bench)).toBe(earlier);
  });
});

test('a supply that gives the old value just after a write is asked again', async () => {
  const bench = await start(() => new MeanWellRpb1600());
  expect(await bench.command('iout1_crit', 50)).toMatchObject({ ok: true, value: 50 });
  expect(bench.written('change')).toEqual(['0 46: c8 f0']);
});

test('one damaged read-back does not fail a write', async () => {
  const bench = await start(() => new FixedExponentConverter(0x003c, 11));
  let damaged = 0;
  bench.wire.fault = ({ reads }) => (reads && limitWord(bench) === 45 && damaged++ === 0 ? 'corrupt' : undefined);
  expect(await bench.command('iout1_crit', 45)).toMatchObject({ ok: true, value: 45 });
  expect(damaged).toBeGreaterThan(1);
});

test('a limit that can be neither confirmed nor taken back says so', async () => {
  const bench = await start(() => new FixedExponentConverter(0x0018, 5));
  bench.wire.fault = ({ sent }) => (sent[0] === 0x46 && limitWord(bench) !== 0x0018 ? 'nack' : undefined);
  expect((await bench.command('iout1_crit', 20)).error).toMatch(/24, could not be put back: check what the chip holds/);
});

test('a fault limit goes back to its factory value beyond the rating, also after a restart of the bridge', async () => {
  const bench = await start(() => new SupplySimulator());
  const factory = limitWord(bench);
  await bench.setAll('chip', { iout1_crit: 50, vin_lcrit: 100 });
  await bench.restart();
  expect((await bench.command('iout1_crit', 80)).error).toMatch(/beyond the rating.*can only go back to 75 A/);
  expect(await bench.command('iout1_crit', 75)).toMatchObject({ ok: true, value: 75 });
  expect(await bench.command('vin_lcrit', 80)).toMatchObject({ ok: true, value: 80 });
  expect(limitWord(bench)).toBe(factory);
});

test('a supply of another size at the same address does not inherit that value', async () => {
  const bench = await start(() => new SupplySimulator());
  await bench.command('iout1_crit', 50);
  bench.chip.cell(0, 0xa6).value = linear.word(55);
  await bench.restart();
  expect((await bench.command('iout1_crit', 75)).error).toMatch(/beyond the rating of iout1, which is 55 A$/);
});

test.each([
  ['model', 0x9a],
  ['serial number', 0x9e],
])('nor does one of the same size with another %s', async (_, code) => {
  const bench = await start(() => new SupplySimulator());
  await bench.command('iout1_crit', 50);
  bench.chip.defineText(code, 'OTHER-1');
  await bench.restart();
  expect((await bench.command('iout1_crit', 75)).error).toMatch(/beyond the rating of iout1, which is 62.5 A$/);
});

test('a damaged limits.json costs the way back, and no more', async () => {
  const bench = await start(() => new SupplySimulator());
  await bench.command('iout1_crit', 50);
  for (const name of ['limits.json', 'limits.json.bak'])
    await bench.disk.replace(name, (await bench.disk.read(name)).replace('75', '750'));
  await bench.restart();
  for (const value of [75, 750]) expect((await bench.command('iout1_crit', value)).error).toMatch(/62.5 A$/);
  expect(await bench.command('iout1_crit', 55)).toMatchObject({ ok: true, value: 55 });
});

test('a fault limit goes back to a value that is too fine for the exponent which it has by then', async () => {
  const bench = new Bench(() => new SupplySimulator());
  bench.chip.cell(0, 0x59).value = 0xea81;
  await bench.run({ allow });
  await bench.setAll('chip', { vin_lcrit: 180 });
  expect(await bench.command('vin_lcrit', 80.125)).toMatchObject({ ok: true, value: 80.125 });
});

describe('a low fault limit on a chip that ignores exponents', () => {
  const at12Volts = () => {
    const chip = new FixedExponentConverter(0x0018, 5);
    chip.defineWords(0, { 0x88: linear.word(12) });
    chip.defineFiltered(0, 0x59, 2, 0x0007, (sent) => sent & 0x1f);
    return chip;
  };

  test('is never sent 8.5 V as 17 halves, which would turn it off', async () => {
    const bench = await start(at12Volts);
    expect(await bench.command('vin_lcrit', 8.5)).toMatchObject({ ok: true, value: 9 });
    expect(bench.written('change')).toEqual(['0 59: 09 00']);
  });

  test('is not rounded away to nothing either', async () => {
    const bench = await start(at12Volts);
    expect((await bench.command('vin_lcrit', 0.47)).error).toMatch(/counts in steps of 1/);
    expect(bench.written('change')).toEqual([]);
  });
});

test('a limit is written on its own page, read back, and published as the chip holds it', async () => {
  const bench = await startTwoRails();
  expect(await bench.command('vout2_max', 5.2)).toEqual({ ok: true, setting: 'vout2_max', value: 5.2 });
  expect(await bench.command('iout1_max', 47.3)).toMatchObject({ ok: true, value: 47.313 });
  expect(await bench.command('temp1_max', 70)).toMatchObject({ ok: true });
  expect(bench.written('change')).toEqual(['1 42: 33 53', '0 4a: f5 e2', '0 51: 30 ea']);
  await bench.poll();
  expect(bench.all).toMatchObject({
    'setting/vout2_max': '5.2',
    'setting/vout1_max': '12.75',
    'setting/temp2_max': '70',
  });
  expect(bench.info('chip').channels['temperature/temp2'].limits.max).toBe(70);
});

test.each([
  ['iout1_crit', 70, /70 A is beyond the rating of iout1, which is 62.5 A/],
  ['vin_lcrit', 85, /beyond the rating of vin, which is 90 V/],
  ['pout1_cap', 800, /beyond the rating of pout1/],
  ['iout1_crit', 20, /iout1 is 20 A now, so a limit of 20 A would trip at once/],
  ['vout1_lcrit', 12.1, /would trip at once/],
  ['vout1_crit', 12.0005, /would trip at once/],
  ['temp1_crit', 40, /temp2 is 46.5 °C now/],
  ['vout2_max', 17, /must be a number from 0 to 16 V/],
])('%s %d is refused, and nothing is written', async (setting, value, why) => {
  const bench = await startTwoRails();
  expect((await bench.command(setting, value)).error).toMatch(why);
  expect(bench.written('change')).toEqual([]);
});

test('a fault limit is taken between reading and rating, but not while the reading is unknown', async () => {
  const bench = await startTwoRails();
  expect(await bench.command('iout1_crit', 50)).toMatchObject({ ok: true, value: 50 });
  expect(await bench.command('pout1_cap', 200)).toMatchObject({ ok: true, value: 200 });
  bench.chip.cell(0, 0x8c).value = 0xffff;
  expect((await bench.command('iout1_crit', 55)).error).toMatch(/iout1 cannot be read/);
});

test('a chip may round a limit, but not keep the old one or take another', async () => {
  const bench = await startTwoRails();
  const cell = bench.chip.cell(0, 0x42);
  let store;
  const write = ([low, high]) => ((cell.value = store(low + 256 * high)), true);
  bench.chip.define(0, 0x42, { size: 2, read: () => littleEndian(cell.value, 2), write });

  store = () => cell.value;
  expect((await bench.command('vout1_max', 12.7)).error).toMatch(/holds 12.75, not 12.699/);
  store = (word) => word & ~0x3f;
  expect(await bench.command('vout1_max', 12.6)).toMatchObject({ ok: true, value: 12.5 });
  store = () => 13 * 512;
  expect((await bench.command('vout1_max', 15)).error).toMatch(/holds 13, not 15/);
  await bench.poll();
  expect(bench.get('setting/vout1_max')).toBe('13');
});

test('a write whose acknowledgement was lost is confirmed by reading back', async () => {
  const bench = await startTwoRails();
  let lost = 1;
  bench.wire.fault = ({ sent, reads }) => (!reads && sent[0] === 0x42 && lost-- > 0 ? 'lost-ack' : undefined);
  expect(await bench.command('vout1_max', 12.5)).toMatchObject({ ok: true, value: 12.5 });
});

import { describe, expect, test } from 'vitest';
import { MeanWellRpb1600 } from '../../../../src/simulators/pmbus/real-supplies/documented.js';
import { SupplySimulator } from '../../../../src/simulators/pmbus/supply.js';
import { Ucd9000Simulator } from '../../../../src/simulators/pmbus/ucd9000.js';
import { Bench } from '../bench.js';
import { startTwoRails } from '../two-rails.js';

describe('the output switch', () => {
  test('switches its own page only, and returns to the margin that was in force', async () => {
    const bench = await startTwoRails();
    bench.chip.cell(1, 0x01).value = 0xa8;
    expect(await bench.command('output2', 'OFF')).toEqual({ ok: true, setting: 'output2', value: 'OFF' });
    expect(bench.written('change')).toEqual(['1 01: 00']);
    await bench.poll();
    expect(bench.all).toMatchObject({ 'flag/output_on1': 'ON', 'flag/output_on2': 'OFF', 'flag/power_good2': 'OFF' });
    await bench.command('output2', 'ON');
    expect(bench.chip.cell(1, 0x01).value).toBe(0xa8);
  });

  test('follows a change by someone else at the next poll', async () => {
    const bench = await startTwoRails();
    bench.chip.cell(0, 0x01).value = 0x00;
    await bench.poll();
    expect(bench.get('setting/output1')).toBe('OFF');
  });

  test('is refused where the chip would ignore it', async () => {
    const bench = await startTwoRails();
    bench.chip.cell(0, 0x02).value = 0x15;
    expect((await bench.command('output1', 'OFF')).error).toMatch(/ON_OFF_CONFIG/);
    expect(bench.written('change')).toEqual([]);
  });
});

describe('OPERATION', () => {
  const codes = (bench) => bench.written('change').map((write) => write.slice(-2));
  const switched = async (build, held, values, listing) => {
    const bench = new Bench(build);
    bench.chip.cell(0, 0x01).value = held;
    await bench.run({ allow: ['output1'], ...listing });
    for (const value of values) expect(await bench.command('output1', value)).toMatchObject({ ok: true, value });
    return codes(bench);
  };
  const withDelay = (change) => () => {
    const chip = new SupplySimulator();
    chip.defineWords(0, { 0x64: 0x0005 });
    change?.(chip);
    return chip;
  };
  const sequencer = { chip: 'ucd90320', exclude: ['flag/gpio*'] };
  const ucd90320 = () => new Ucd9000Simulator({ model: 'UCD90320' });

  test.each([
    ['a UCD90320 that is off in sequence', ucd90320, 0x40, ['ON', 'OFF'], ['80', '40'], sequencer],
    ['a UCD90320 at its high margin', ucd90320, 0xa8, ['OFF', 'ON'], ['40', 'a8'], sequencer],
    ['a Mean Well', () => new MeanWellRpb1600(), 0x80, ['OFF', 'ON'], ['00', '80'], {}],
    ['a chip with a turn-off delay', withDelay(), 0x80, ['OFF'], ['40'], {}],
    ['a chip that was found off in sequence', () => new SupplySimulator(), 0x40, ['ON', 'OFF'], ['80', '40'], {}],
    ['a rail under AVSBus', () => new SupplySimulator(), 0xb0, ['OFF', 'ON'], ['30', 'b0'], {}],
    ['a chip that holds half a margin', () => new SupplySimulator(), 0x10, ['ON'], ['80'], {}],
    [
      'a chip with a delay and no code for it',
      withDelay((chip) => chip.defineFiltered(0, 0x01, 1, 0x80, (code) => (code === 0x40 ? undefined : code))),
      0x80,
      ['OFF'],
      ['40', '00'],
      {},
    ],
  ])('of %s gets its own codes', async (_, build, held, values, sent, listing) => {
    expect(await switched(build, held, values, listing)).toEqual(sent);
  });

  test('is not undone, and a sequencer is never cut off at once', async () => {
    const bench = new Bench(ucd90320);
    bench.chip.defineFiltered(0, 0x01, 1, 0x80, () => undefined);
    await bench.run({ allow: ['output1'], ...sequencer });
    expect((await bench.command('output1', 'OFF')).error).toMatch(/did not confirm the switch/);
    expect(codes(bench)).toEqual(['40']);
  });
});

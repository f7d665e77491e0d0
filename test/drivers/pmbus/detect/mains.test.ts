import { describe, expect, test } from 'vitest';
import * as documented from '../../../../src/simulators/pmbus/real-supplies/documented.js';
import { linear } from '../../../../src/simulators/pmbus/scales.js';
import { Bench, benchWith, converter, valuesMatching } from '../bench.js';

test.each([
  [48, 59, '0.059'],
  [230, 180, '0.18'],
])('at %i V, a frequency of %i is that of the converter', async (volts, kilohertz, shown) => {
  const chip = await new Bench(
    converter([0], (chip) => chip.defineWords(0, { 0x88: linear.word(volts), 0x95: kilohertz })),
  ).run();
  expect(chip.get('frequency/switching')).toBe(shown);
  const entities = Object.values(chip.discovery('chip').components);
  expect(entities.find(({ name }) => name === 'Switching frequency').suggested_display_precision).toBe(3);
});

describe('inputs by page', () => {
  const phase = ['vin', 'iin'];
  test.each([
    {},
    { chip: 'shp-30k' },
    { page_readings: { 0: [...phase, 'vout', 'iout', 'fan1'], 1: phase, '0x02': phase } },
  ])('a Mean Well SHP-30K has three phases and one output (%j)', async (listing) => {
    expect((await benchWith(documented.MeanWellShp30k).run(listing)).readings).toEqual({
      ...{ 'voltage/vin': '398', 'voltage/vin2': '400', 'voltage/vin3': '402' },
      ...{ 'current/iin': '28', 'current/iin2': '29', 'current/iin3': '30' },
      ...{ 'voltage/vout1': '380', 'current/iout1': '50', 'fan/fan1': '6400' },
    });
  });

  test('a page may be written as a data sheet has it, in capitals', async () => {
    const chip = await new Bench(converter([0, 0x1a])).run({ page_readings: { 0: ['vin'], '0x1A': ['vout'] } });
    expect(chip.readings).toEqual({ 'voltage/vin': '48', 'voltage/vout27': '12' });
  });

  test('an input that every page repeats is shown once, although it wanders', async () => {
    let reads = 0;
    const fluctuating = () => [[229, 231, 230, 232, 228][reads++ % 5], 0];
    const build = converter([0, 1], (chip) =>
      [0, 1].forEach((page) => chip.define(page, 0x88, { size: 2, read: fluctuating })),
    );
    const chip = await new Bench(build).run();
    expect(Object.keys(valuesMatching(chip, /^voltage/))).toEqual(['voltage/vin', 'voltage/vout1', 'voltage/vout2']);
  });

  test('a converter with two inputs keeps two outputs that read alike', async () => {
    const chip = await new Bench(converter([0, 1], (chip) => chip.defineWords(1, { 0x88: linear.word(24) }))).run();
    expect(valuesMatching(chip, /^voltage/)).toEqual({
      'voltage/vin': '48',
      'voltage/vin2': '24',
      'voltage/vout1': '12',
      'voltage/vout2': '12',
    });
  });
});

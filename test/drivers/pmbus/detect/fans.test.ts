import { expect, test } from 'vitest';
import * as documented from '../../../../src/simulators/pmbus/real-supplies/documented.js';
import { benchWith, valuesMatching } from '../bench.js';

test('a Mean Well RPB-1600 has two fans and no FAN_CONFIG, and all ones is no fan', async () => {
  const meanWell = benchWith(documented.MeanWellRpb1600);
  meanWell.chip.defineWords(0, { 0x92: 0xffff });
  await meanWell.run();
  expect(valuesMatching(meanWell, /^fan|^setting.*(fan|pwm)/)).toEqual({ 'fan/fan1': '6400', 'fan/fan2': '6400' });
});

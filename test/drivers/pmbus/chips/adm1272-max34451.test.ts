// What QEMU's models of these chips cannot show. The kernel suite has the rest.
import { expect, test } from 'vitest';
import { allPages, PmbusChip } from '../../../../src/simulators/pmbus/chip.js';
import { Bench } from '../bench.js';

function adm1272(config) {
  const chip = new PmbusChip();
  chip.defineText(0x99, 'ADI');
  chip.defineText(0x9a, 'ADM1272-2A');
  chip.defineStatus(0, 0x7a, 0x7b, 0x7c, 0x7d, 0x80);
  const words = {
    0xd4: config,
    0x88: 0x076d,
    0x8b: 0x076d,
    0x8c: 0x0824,
    0x8d: 0x0cdc,
    0x97: 0x0110,
    0xd0: 0x0a97,
    0x57: 0x0fff,
  };
  for (const [code, word] of Object.entries(words)) chip.defineValue(0, Number(code), 2, word);
  return chip;
}

test.each([
  [0x3f2f, 1, ['46.8', '46.8', '0.543', '25.819', '24.976']],
  [0x3f2f, 0.5, ['46.8', '46.8', '1.086', '51.637', '24.976']],
  [0x3f35, 1, ['46.8', 'None', '0.543', '25.819', 'None']],
  [0x3f0e, 1, ['28.08', '28.08', '0.271', '7.745', '24.976']],
  [0x3f2e, 1, ['46.8', '46.8', '0.271', '12.909', '24.976']],
  [0x3f0f, 1, ['28.08', '28.08', '0.543', '15.489', '24.976']],
])('an ADM1272 configured as %i, with %d mΩ, reads %j', async (config, shunt, values) => {
  const bench = await new Bench(() => adm1272(config)).run({ chip: 'adm1272', shunt });
  const keys = ['voltage/vin', 'voltage/vout1', 'current/iout1', 'power/pin', 'temperature/temp1'];
  expect(keys.map((key) => bench.get(key))).toEqual(values);
  expect(bench.logged(/vout1 is None: the chip is not set to sample it/)).toHaveLength(Number(values[1] === 'None'));
});

test('an ADM1272 shows its peak, keeps its limits within 12 bits, and is not read as a generic chip', async () => {
  const bench = await new Bench(() => adm1272(0x3f2f)).run({ chip: 'adm1272', shunt: 1 });
  expect(bench.info('chip').channels['current/iout1'].highest).toBe(10);
  expect(bench.info('chip').settings.vin_max.max).toBe(100.812);
  await bench.restart(bench.configWith());
  expect(bench.cause).toMatch(/set "chip: adm1272" and "shunt"/);
});

function max34451(revision) {
  const chip = new PmbusChip(Array.from({ length: 21 }, (_, page) => page));
  const everywhere = [
    [0x99, 1, 0x4d],
    [0x9a, 1, 0x59],
    [0x9b, 2, revision],
    [0xe4, 2, 0],
    [0x8d, 2, 2500],
  ];
  for (const cell of [...everywhere, [0x8b, 2, 1500], [0x8c, 2, 1500], [0x46, 2, 2000], [0x4a, 2, 3000]])
    chip.defineValue(allPages, ...cell);
  for (const [page, use] of [0x10, 0x21, 0x22, 0x23, 0x30].entries()) chip.defineValue(page, 0xe4, 2, 0x0100 | use);
  chip.defineStatus(allPages, 0x7a, 0x7b, 0x7d, 0x7e);
  return chip;
}

test.each([
  [0x3236, { volts: '1.5', amperes: '15', max: '20', crit: '30' }],
  [0x0012, { volts: '1.5', amperes: '15', max: '30', crit: '20' }],
  [0x0014, { volts: '12', amperes: '60', max: '120', crit: '80' }],
])('a MAX34451 of revision %i has its channels, scales and limits', async (revision, { volts, amperes, max, crit }) => {
  const bench = await new Bench(() => max34451(revision)).run({ chip: 'max34451', exclude: ['temperature/*'] });
  expect(bench.readings).toEqual({
    'voltage/vout1': volts,
    'voltage/vout2': volts,
    'current/iout3': amperes,
    'current/iout4': amperes,
  });
  expect([bench.get('setting/iout3_max'), bench.get('setting/iout3_crit')]).toEqual([max, crit]);
  expect([bench.get('alarm/current_iout3_max'), bench.get('alarm/current_iout4_max')]).toEqual(['OFF', undefined]);
});

function withCoefficients() {
  const chip = new PmbusChip();
  chip.defineValue(0, 0x88, 2, 0x2ee0);
  chip.define(0, 0x30, { size: 'block', read: () => [1, 0, 0, 0, 3] });
  return chip;
}

test.each([
  ["an ADM1272's range", () => adm1272(0x3f2f), { chip: 'adm1272', shunt: 1 }, 0xd4, 0, 'voltage/vin', '46.8'],
  ["a MAX34451's revision", () => max34451(0x0014), { chip: 'max34451' }, 0x9b, 0, 'voltage/vout1', '12'],
  ["a MAX34451's inputs", () => max34451(0x0014), { chip: 'max34451' }, 0xe4, 0, 'voltage/vout1', '12'],
  [
    'COEFFICIENTS',
    withCoefficients,
    { chip: 'pim4328', readings: ['vin'], status_check: false },
    0x30,
    1,
    'voltage/vin',
    '12',
  ],
])('one damaged read of %s leaves no wrong scale', async (_, build, listing, code, at, key, value) => {
  const bench = new Bench(build);
  const answer = bench.chip.answer.bind(bench.chip);
  let damage = 0x20;
  bench.chip.answer = (address, request, length) => {
    const reply = answer(address, request, length);
    if (request[0] === code) [reply[at], damage] = [reply[at] ^ damage, 0];
    return reply;
  };
  await bench.run(listing);
  expect(bench.history(`chip/${key}`)).toEqual([value]);
});

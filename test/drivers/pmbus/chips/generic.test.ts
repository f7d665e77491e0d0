import { describe, expect, test } from 'vitest';
import { genericNames } from '../../../../src/drivers/pmbus/options/chip-names.js';
import { allPages } from '../../../../src/simulators/pmbus/chip.js';
import { Bench, converter } from '../bench.js';

const plain = { 'voltage/vin': '48', 'voltage/vout1': '12', 'current/iout1': '20' };
const converterWith = (change) => converter([0], change);

describe('named parts', () => {
  test('each is read, and one with a single page is never sent PAGE', async () => {
    const bench = new Bench(converter());
    for (const chip of genericNames.filter((name) => !['generic', 'cffps', 'pim4328', 'pim4820'].includes(name))) {
      await bench.run({ chip });
      expect([chip, bench.readings, bench.info('chip').model]).toEqual([chip, plain, chip.toUpperCase()]);
      await bench.stop();
    }
    expect(bench.transfers.filter((transfer) => transfer.endsWith(' 00'))).toEqual([]);
  });

  test('a Delta that complains of every command needs its name, or "status_check: false"', async () => {
    const bench = new Bench(converter());
    bench.wire.onTransfer = ({ sent: [code] }) => code >= 0x88 && bench.chip.latches(allPages).latch(0x7e, 0x80);
    await bench.run();
    expect(bench.cause).toMatch(/shows no readings.*"status_check: false"/);
    for (const listing of [{ chip: 'dps460' }, { status_check: false }]) {
      await bench.restart(bench.configWith(listing));
      expect(bench.readings).toEqual(plain);
    }
  });

  test('a BMR480 that is deaf after an unknown command, until its status is read, is detected whole', async () => {
    const bench = new Bench(converter());
    let isUnresponsive = false;
    const answer = bench.chip.answer.bind(bench.chip);
    bench.chip.answer = (address, request, length) => {
      const reply = isUnresponsive && request[0] !== 0x79 ? undefined : answer(address, request, length);
      isUnresponsive = !reply;
      return reply;
    };
    await bench.run({ chip: 'bmr480' });
    expect(bench.readings).toEqual(plain);
    expect(bench.get('setting/iout1_max')).toBe('30');
  });

  test('a PIM4820 is asked for coefficients, and not for CAPABILITY or WRITE_PROTECT', async () => {
    const build = converterWith((chip) => {
      chip.defineValue(0, 0x20, 1, 0x40);
      chip.defineValue(0, 0x88, 2, 0x076d);
      const known = { 0x88: [0xde, 0x0f, 0, 0, 0xfe], 0x8b: [2, 0, 0, 0, 3] };
      chip.define(0, 0x30, { size: 'block', read: ([code, direction]) => (direction === 1 ? known[code] : undefined) });
    });
    const bench = await new Bench(build).run({ chip: 'pim4820' });
    expect(bench.readings).toEqual({ 'voltage/vin': '46.8', 'voltage/vout1': '12.288', 'current/iout1': 'None' });
    expect(bench.logged(/current\/iout1 is None.*give iout under "coefficients"/)).toHaveLength(1);
    expect(bench.transfers.filter((transfer) => /19|10/.test(transfer))).toEqual([]);

    bench.hardware.i2c.adapters.set(1, 'amd');
    await bench.restart();
    expect(bench.logged(/voltage\/vin is None.*this I²C adapter cannot ask/)).toHaveLength(1);
  });

  test('an LTC2978 has eight outputs, and is told from other chips before any write', async () => {
    const bench = new Bench(converter([0, 1, 2, 3, 4, 5, 6, 7], (chip) => chip.defineValue(0, 0x8d, 2, 41)));
    const id = bench.chip.defineValue(allPages, 0xe7, 2, 0x0210);
    await bench.run({ chip: 'ltc2978' });
    expect([bench.cause, bench.writes]).toEqual([expect.stringMatching(/this is no LTC2978: its id is 0x0210/), []]);
    id.value = 0x0122;
    await bench.restart();
    const outputs = Array.from({ length: 8 }, (_, page) => [`voltage/vout${page + 1}`, '12']);
    expect(bench.readings).toEqual({ 'voltage/vin': '48', 'temperature/temp1': '41', ...Object.fromEntries(outputs) });
  });
});

import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { allPages } from '../../../../src/simulators/pmbus/chip.js';
import { SupplySimulator } from '../../../../src/simulators/pmbus/supply.js';
import { Bench, converter } from '../bench.js';

const plain = { 'voltage/vin': '48', 'voltage/vout1': '12', 'current/iout1': '20' };
const converterWith = (change) => converter([0], change);

test('a supply is described from what it says', async () => {
  const bench = await new Bench(() => new SupplySimulator({ standby: true })).run();
  expect(bench.readings).toEqual({
    ...{ 'voltage/vin': '230', 'current/iin': '1.125', 'power/pin': '258', 'fan/fan1': '5200' },
    ...{ 'voltage/vout1': '12', 'current/iout1': '20', 'power/pout1': '240' },
    ...{ 'voltage/vout2': '5', 'current/iout2': '0.5', 'power/pout2': '2.5' },
    ...{ 'temperature/temp1': '28', 'temperature/temp2': '46.5' },
  });
  const info = bench.info('chip');
  expect(info).toMatchObject({ name: 'Example PS-750', firmware: 'A02', details: { pages: 2, pmbus_revision: '1.2' } });
  expect(info.channels['voltage/vin'].limits).toEqual({ lcrit: 80, min: 88, max: 270, rated_min: 90, rated_max: 264 });
  expect(Object.keys(bench.all).filter((key) => key.startsWith('energy/'))).toEqual(['energy/pin']);
  expect(bench.alarmsOn).toEqual([]);
  expect(bench.written('change')).toEqual([]);
});

test('every standard reading and limit has its name', async () => {
  const build = converterWith((chip) => {
    chip.defineStatus(allPages, 0x7d, 0x81, 0x82);
    const codes = [
      0x31, 0x40, 0x42, 0x43, 0x44, 0x46, 0x4a, 0x4b, 0x4f, 0x51, 0x52, 0x53, 0x55, 0x57, 0x58, 0x59, 0x5b, 0x5d, 0x68,
      0x6a, 0x6b,
    ];
    // Each word is its own code, which LINEAR11 reads as that number.
    for (const code of codes) chip.defineValue(0, code, 2, code);
    for (let code = 0x88; code <= 0x97; code++) chip.defineValue(0, code, 2, code);
    chip.defineValue(0, 0x3a, 1, 0x88);
    chip.defineValue(0, 0x3d, 1, 0x08);
  });
  const bench = await new Bench(build).run({ formats: { vout: 'linear11' } });
  const codes = (kinds) =>
    Object.fromEntries(
      Object.entries(bench.all)
        .filter(([key]) => kinds.test(key))
        .map(([key, value]) => [key.split('/')[1], Number(value)]),
    );
  // prettier-ignore
  expect(codes(/^(voltage|current|power|temperature|fan|duty|frequency)\//)).toEqual({
    vin: 0x88, iin: 0x89, vcap: 0x8a, vout1: 0x8b, iout1: 0x8c, temp1: 0x8d, temp2: 0x8e, temp3: 0x8f,
    fan1: 0x90, fan2: 0x91, fan3: 0x93, duty_cycle: 0x94, switching: 0.149, pout1: 0x96, pin: 0x97,
  });
  // prettier-ignore
  expect(codes(/^setting\/(?!temp[23])/)).toEqual({
    vin_lcrit: 0x59, vin_min: 0x58, vin_max: 0x57, vin_crit: 0x55, iin_max: 0x5d, iin_crit: 0x5b, pin_max: 0x6b,
    vout1_lcrit: 0x44, vout1_min: 0x43, vout1_max: 0x42, vout1_crit: 0x40,
    iout1_lcrit: 0x4b, iout1_max: 0x4a, iout1_crit: 0x46, pout1_max: 0x6a, pout1_crit: 0x68, pout1_cap: 0x31,
    temp1_lcrit: 0x53, temp1_min: 0x52, temp1_max: 0x51, temp1_crit: 0x4f,
  });
});

describe('what a chip lacks', () => {
  test.each(['nack', 'ones', 'silent-ones', 'junk'])('is not published when it answers with %s', async (absent) => {
    const bench = await new Bench(converterWith((chip) => (chip.absent = absent))).run();
    expect(bench.readings).toEqual(plain);
    expect(bench.alarmsOn).toEqual([]);
    expect(bench.json('chip/event')).toEqual([]);
  });

  test('all ones is absent even with a valid checksum, and later is None', async () => {
    const bench = new Bench(() => new SupplySimulator(), { address: 0x5a });
    bench.chip.cell(0, 0x31).value = 0xffff;
    await bench.run();
    expect(bench.info('chip').settings).not.toHaveProperty('pout1_cap');
    bench.chip.cell(0, 0x90).value = 0xffff;
    await bench.poll();
    expect(bench.get('fan/fan1')).toBe('None');
  });

  test('a few lost transfers during detection hide nothing', async () => {
    const bench = new Bench(converter([0, 1]));
    await bench.run();
    const whole = Object.keys(bench.info('chip').channels);
    const length = bench.transfers.length;
    for (const [first, count] of fc.sample(fc.tuple(fc.nat(length), fc.integer({ min: 1, max: 8 })), {
      seed: 4,
      numRuns: 12,
    })) {
      let at = 0;
      bench.wire.fault = () => (++at >= first && at < first + count ? 'nack' : undefined);
      await bench.restart();
      await bench.until(() => bench.get('status') === 'online');
      expect(Object.keys(bench.info('chip').channels), `${count} from ${first}`).toEqual(whole);
    }
  });

  test('on a bus that has shown noise, five misses in a row hide no reading', async () => {
    const bench = new Bench(converter());
    const misses = { 0x98: 1, 0x88: 5 };
    bench.wire.fault = ({ sent }) => (misses[sent[0]]-- > 0 ? 'nack' : undefined);
    await bench.run();
    expect(Object.keys(bench.readings)).toContain('voltage/vin');
  });

  test('a Supermicro with STATUS_BYTE only is healthy at 01, and unplugged at 48', async () => {
    let status = 0x01;
    const build = converterWith((chip) => {
      for (const code of [0x79, 0x7a, 0x7b, 0x7c, 0x7e]) chip.define(allPages, code, undefined);
      chip.define(allPages, 0x78, { size: 1, read: () => [status] });
    });
    const bench = await new Bench(build).run();
    await bench.poll();
    expect(bench.all).toMatchObject({ 'alarm/any': 'OFF', 'flag/output_on': 'ON', 'text/status': '0x01' });
    expect(bench.written('clear')).toEqual([]);
    status = 0x48;
    await bench.poll();
    expect(bench.all).toMatchObject({ 'alarm/any': 'ON', 'alarm/voltage_vin_alarm': 'ON', 'flag/output_on': 'OFF' });
  });

  test('a supply that claims every command is given a list', async () => {
    const build = converterWith((chip) => [0x8a, 0x8f, 0x97].forEach((code) => chip.defineValue(0, code, 2, 0)));
    const bench = await new Bench(build).run({ readings: ['vin', 'vout', 'iout'] });
    expect(bench.readings).toEqual(plain);
    expect(bench.transfers).not.toContain('r 8a');
  });

  test('text that is binary, empty or all zeros is left out', async () => {
    const build = converterWith((chip) =>
      ['A\x1b[2J', '', '\0\0\0'].forEach((text, at) => chip.defineText(0x99 + at, text)),
    );
    const info = (await new Bench(build).run()).info('chip');
    expect([info.name, info.manufacturer, info.model, info.firmware]).toEqual([
      'PMBus device',
      undefined,
      undefined,
      undefined,
    ]);
  });
});

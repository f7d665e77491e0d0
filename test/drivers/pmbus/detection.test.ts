import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { inspect } from '../../../src/cli/assembly/devices.js';
import { genericNames } from '../../../src/drivers/pmbus/options/chip-names.js';
import { common } from '../../../src/simulators/pmbus/chip.js';
import { SupplySimulator } from '../../../src/simulators/pmbus/supply.js';
import { Bench, converter } from './bench.js';

const plain = { 'voltage/vin': '48', 'voltage/vout1': '12', 'current/iout1': '20' };
const changed = (change) => converter([0], change);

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
  const build = changed((chip) => {
    chip.status(common, 0x7d, 0x81, 0x82);
    const codes = [
      0x31, 0x40, 0x42, 0x43, 0x44, 0x46, 0x4a, 0x4b, 0x4f, 0x51, 0x52, 0x53, 0x55, 0x57, 0x58, 0x59, 0x5b, 0x5d, 0x68,
      0x6a, 0x6b,
    ];
    // Each word is its own code, which LINEAR11 reads as that number.
    for (const code of codes) chip.hold(0, code, 2, code);
    for (let code = 0x88; code <= 0x97; code++) chip.hold(0, code, 2, code);
    chip.hold(0, 0x3a, 1, 0x88);
    chip.hold(0, 0x3d, 1, 0x08);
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
    const bench = await new Bench(changed((chip) => (chip.absent = absent))).run();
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
    const build = changed((chip) => {
      for (const code of [0x79, 0x7a, 0x7b, 0x7c, 0x7e]) chip.define(common, code, undefined);
      chip.define(common, 0x78, { size: 1, read: () => [status] });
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
    const build = changed((chip) => [0x8a, 0x8f, 0x97].forEach((code) => chip.hold(0, code, 2, 0)));
    const bench = await new Bench(build).run({ readings: ['vin', 'vout', 'iout'] });
    expect(bench.readings).toEqual(plain);
    expect(bench.transfers).not.toContain('r 8a');
  });

  test('text that is binary, empty or all zeros is left out', async () => {
    const build = changed((chip) => ['A\x1b[2J', '', '\0\0\0'].forEach((text, at) => chip.text(0x99 + at, text)));
    const info = (await new Bench(build).run()).info('chip');
    expect([info.name, info.manufacturer, info.model, info.firmware]).toEqual([
      'PMBus device',
      undefined,
      undefined,
      undefined,
    ]);
  });
});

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
    bench.wire.onTransfer = ({ sent: [code] }) => code >= 0x88 && bench.chip.latches(common).latch(0x7e, 0x80);
    await bench.run();
    expect(bench.cause).toMatch(/shows no readings.*"status_check: false"/);
    for (const listing of [{ chip: 'dps460' }, { status_check: false }]) {
      await bench.restart(bench.configWith(listing));
      expect(bench.readings).toEqual(plain);
    }
  });

  test('a BMR480 that is deaf after an unknown command, until its status is read, is detected whole', async () => {
    const bench = new Bench(converter());
    let deaf = false;
    const answer = bench.chip.answer.bind(bench.chip);
    bench.chip.answer = (address, request, length) => {
      const reply = deaf && request[0] !== 0x79 ? undefined : answer(address, request, length);
      deaf = !reply;
      return reply;
    };
    await bench.run({ chip: 'bmr480' });
    expect(bench.readings).toEqual(plain);
    expect(bench.get('setting/iout1_max')).toBe('30');
  });

  test('a PIM4820 is asked for coefficients, and not for CAPABILITY or WRITE_PROTECT', async () => {
    const build = changed((chip) => {
      chip.hold(0, 0x20, 1, 0x40);
      chip.hold(0, 0x88, 2, 0x076d);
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
    const bench = new Bench(converter([0, 1, 2, 3, 4, 5, 6, 7], (chip) => chip.hold(0, 0x8d, 2, 41)));
    const id = bench.chip.hold(common, 0xe7, 2, 0x0210);
    await bench.run({ chip: 'ltc2978' });
    expect([bench.cause, bench.writes]).toEqual([expect.stringMatching(/this is no LTC2978: its id is 0x0210/), []]);
    id.value = 0x0122;
    await bench.restart();
    const outputs = Array.from({ length: 8 }, (_, page) => [`voltage/vout${page + 1}`, '12']);
    expect(bench.readings).toEqual({ 'voltage/vin': '48', 'temperature/temp1': '41', ...Object.fromEntries(outputs) });
  });
});

describe('pages', () => {
  test('a list reaches pages with gaps', async () => {
    const bench = await new Bench(converter([0, 0x10, 0x11])).run({
      page_list: ['0', '0x10', '0x11'],
      readings: ['vout'],
    });
    expect(Object.keys(bench.readings)).toEqual(['voltage/vout1', 'voltage/vout17', 'voltage/vout18']);
  });

  test('"pages: 1" reads page 0 of a chip that was left on another', async () => {
    const bench = new Bench(() => new SupplySimulator({ standby: true }));
    bench.chip.page = 1;
    await bench.run({ pages: 1 });
    expect(bench.get('voltage/vout1')).toBe('12');
  });

  test('a protected chip that is stuck on another page is not taken for page 0', async () => {
    const bench = new Bench(() => new SupplySimulator({ standby: true }));
    bench.chip.page = 1;
    bench.chip.cell(common, 0x10).value = 0x80;
    await bench.run();
    expect(bench.cause).toMatch(/does not return to page 0.*"page_list: \[1\]"/);
    await bench.restart(bench.configWith({ page_list: [1] }));
    expect(bench.get('voltage/vout2')).toBe('5');
  });
});

test('"read" shows a latched fault, and writes nothing but PAGE', async () => {
  const bench = new Bench(() => new SupplySimulator({ standby: true }));
  bench.chip.latches(1).latch(0x7b, 0x80);
  const app = bench.app(bench.configWith({ settings: { vout1_max: 12.5 } }));
  const look = ({ devices }) =>
    Object.fromEntries(devices.get('chip').liveChannels.map(({ key, value }) => [key, value]));
  expect(await bench.finish(inspect(app, look))).toMatchObject({
    'alarm/current_iout2_crit': true,
    'alarm/communication1': null,
  });
  expect(new Set(bench.transfers.filter((transfer) => transfer.startsWith('w')))).toEqual(new Set(['w 00']));
  expect(bench.hardware.i2c.held.size).toBe(0);
});

import { describe, expect, test } from 'vitest';
import { common, littleEndian } from '../../../src/simulators/pmbus/chip.js';
import { SupplySimulator } from '../../../src/simulators/pmbus/supply.js';
import { Bench } from './bench.js';

const twoRails = () => new SupplySimulator({ standby: true });
const guarded = [
  'vout1_crit',
  'vout1_lcrit',
  'vin_lcrit',
  'iout1_crit',
  'temp1_crit',
  'pout1_cap',
  'output1',
  'output2',
  'clear_faults',
];
const start = (listing) => new Bench(twoRails).run({ allow: ['*', ...guarded], ...listing });

test('a limit is written on its own page, read back, and published as the chip holds it', async () => {
  const bench = await start();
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

test('a wildcard allows nothing that can cut power or erase evidence', async () => {
  const { settings } = (await start({ allow: ['*'] })).info('chip');
  const refused = Object.keys(settings).filter((name) => !settings[name].allowed);
  expect(refused).toEqual(Object.keys(settings).filter((name) => /crit$|cap$|^output|^clear/.test(name)));
  expect(refused).toEqual(expect.arrayContaining(guarded));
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
  const bench = await start();
  expect((await bench.command(setting, value)).error).toMatch(why);
  expect(bench.written('change')).toEqual([]);
});

test('a fault limit is taken between reading and rating, but not while the reading is unknown', async () => {
  const bench = await start();
  expect(await bench.command('iout1_crit', 50)).toMatchObject({ ok: true, value: 50 });
  expect(await bench.command('pout1_cap', 200)).toMatchObject({ ok: true, value: 200 });
  bench.chip.cell(0, 0x8c).value = 0xffff;
  expect((await bench.command('iout1_crit', 55)).error).toMatch(/iout1 cannot be read/);
});

test('a chip may round a limit, but not keep the old one or take another', async () => {
  const bench = await start();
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
  const bench = await start();
  let lost = 1;
  bench.wire.fault = ({ sent, reads }) => (!reads && sent[0] === 0x42 && lost-- > 0 ? 'lost-ack' : undefined);
  expect(await bench.command('vout1_max', 12.5)).toMatchObject({ ok: true, value: 12.5 });
});

describe('the output switch', () => {
  test('switches its own page only, and returns to the margin that was in force', async () => {
    const bench = await start();
    bench.chip.cell(1, 0x01).value = 0xa8;
    expect(await bench.command('output2', 'OFF')).toEqual({ ok: true, setting: 'output2', value: 'OFF' });
    expect(bench.written('change')).toEqual(['1 01: 00']);
    await bench.poll();
    expect(bench.all).toMatchObject({ 'flag/output_on1': 'ON', 'flag/output_on2': 'OFF', 'flag/power_good2': 'OFF' });
    await bench.command('output2', 'ON');
    expect(bench.chip.cell(1, 0x01).value).toBe(0xa8);
  });

  test('follows a change by someone else at the next poll', async () => {
    const bench = await start();
    bench.chip.cell(0, 0x01).value = 0x00;
    await bench.poll();
    expect(bench.get('setting/output1')).toBe('OFF');
  });

  test('is refused where the chip would ignore it', async () => {
    const bench = await start();
    bench.chip.cell(0, 0x02).value = 0x15;
    expect((await bench.command('output1', 'OFF')).error).toMatch(/ON_OFF_CONFIG/);
    expect(bench.written('change')).toEqual([]);
  });
});

test('WRITE_PROTECT is honoured as it is at the time, and a protected chip is never cleared', async () => {
  const bench = new Bench(twoRails);
  const protection = Object.assign(bench.chip.cell(common, 0x10), { value: 0x40 });
  bench.chip.latches(0).latch(0x7c, 0x10);
  await bench.run({ allow: ['*', ...guarded] });
  for (const [setting, value] of [
    ['vout1_max', 12.5],
    ['pwm1', 50],
    ['clear_faults', 'PRESS'],
  ]) {
    expect((await bench.command(setting, value)).error).toMatch(/write-protected \(WRITE_PROTECT is 0x40\)/);
  }
  expect(await bench.command('output1', 'ON')).toMatchObject({ ok: true });
  protection.value = 0x80;
  expect((await bench.command('output1', 'OFF')).error).toMatch(/WRITE_PROTECT is 0x80/);
  expect([...bench.written('change'), ...bench.written('clear')]).toEqual(['0 01: 80']);
});

test("the config's settings are written again when the supply returns", async () => {
  const bench = await start({ allow: [], settings: { vout1_max: 12.5 } });
  bench.wire.remove();
  await bench.until(() => bench.get('status') === 'offline');
  bench.wire.insert();
  await bench.until(() => bench.get('status') === 'online');
  expect(bench.written('change')).toEqual(['0 42: 00 19', '0 42: 00 19']);
});

describe("a supply's fan", () => {
  const registers = ({ chip }) => [chip.cell(0, 0x3a).value, chip.cell(0, 0x3b).value];

  test('takes a duty, a target and full speed, keeps its other bits, and is given back at exit', async () => {
    const bench = await start();
    expect(await bench.command('pwm1', 50)).toMatchObject({ ok: true, value: 50 });
    expect(registers(bench)).toEqual([0x90, 0x0032]);
    expect(await bench.command('pwm1_enable', 'rpm')).toMatchObject({ ok: true });
    expect(bench.get('setting/fan1_target')).toBe('5200');
    expect(await bench.command('fan1_target', 5000)).toMatchObject({ ok: true, value: 5000 });
    expect(registers(bench)).toEqual([0xd0, 0x1a71]);
    expect(await bench.command('pwm1_enable', 'full')).toMatchObject({ ok: true, value: 'full' });
    expect(registers(bench)).toEqual([0x90, 0x0064]);
    await bench.stop();
    expect(registers(bench)).toEqual([0x90, 0]);
  });

  test('is not left crawling if the bus fails between its mode and its command', async () => {
    const bench = await start();
    await bench.command('pwm1', 40);
    bench.wire.fault = () => (bench.chip.cell(0, 0x3a).value === 0xd0 ? 'nack' : undefined);
    expect(await bench.command('pwm1_enable', 'rpm')).toMatchObject({ ok: false });
    expect(registers(bench)).toEqual([0xd0, 0x1a8a]);
  });

  test('goes to full speed on an overtemperature fault, even one that has passed', async () => {
    const bench = await start();
    await bench.command('pwm1', 30);
    bench.chip.set('temperature/temp2', 101);
    bench.chip.set('temperature/temp2', 50);
    await bench.poll();
    expect(registers(bench)).toEqual([0x90, 0x0064]);
  });
});

import { describe, expect, test } from 'vitest';
import { inspect } from '../../../../src/cli/assembly/devices.js';
import { allPages } from '../../../../src/simulators/pmbus/chip.js';
import { Ucd9000Simulator } from '../../../../src/simulators/pmbus/ucd9000.js';
import { Bench } from '../bench.js';

const build = (options, adapter) => new Bench(() => new Ucd9000Simulator(options), { address: 0x34, adapter });
const noPins = { chip: 'ucd9000', exclude: ['flag/gpio*'] };
const keysMatching = (bench, pattern) => Object.keys(bench.all).filter((key) => pattern.test(key));

test.each([
  ['UCD9090', 23, 8],
  ['UCD90120', 26, 0],
  ['UCD90160', 26, 8],
  ['UCD90320', 84, 32],
  ['UCD90910', 26, 8],
])('a %s has its rails, %i pins and %i input faults', async (model, pins, inputs) => {
  const bench = await build({ model, rails: [12, 3.25] }).run({ chip: model });
  expect(bench.readings).toEqual({ 'voltage/vout1': '12', 'voltage/vout2': '3.25', 'temperature/temp1': '38.5' });
  expect([keysMatching(bench, /^flag\/gpio/).length, keysMatching(bench, /^alarm\/gpi/).length]).toEqual([
    pins,
    inputs,
  ]);
  expect(bench.info('chip')).toMatchObject({ model, firmware: '2.3.4.0000' });
  expect([bench.alarmsOn, bench.written('change'), bench.get('flag/faults_logged')]).toEqual([[], [], 'OFF']);
});

test('a UCD90124 has the currents, temperatures and fans that it is configured with', async () => {
  const bench = await build({ model: 'UCD90124', rails: [12, 5] }).run(noPins);
  expect(bench.readings).toEqual({
    ...{ 'voltage/vout1': '12', 'voltage/vout2': '5', 'current/iout2': '2.5' },
    ...{ 'temperature/temp1': '38.5', 'temperature/temp2': '51', 'fan/fan1': '3000', 'fan/fan2': '4000' },
  });
  expect(bench.chip.cell(allPages, 0xe7).value).toBe(0);
  expect(keysMatching(bench, /pwm|target/)).toEqual([]);
});

test('rails come from MONITOR_CONFIG, with all five bits of the page', async () => {
  const bench = build({ model: 'UCD90320', rails: Array(20).fill(2) });
  bench.chip.define(allPages, 0xd5, { size: 'block', read: () => [0x20 | 17, 0x80 | 2, 0x20 | 25, 0xa0 | 3, 0x04] });
  await bench.run(noPins);
  expect(Object.keys(bench.readings)).toEqual(['voltage/vout3', 'voltage/vout18', 'temperature/temp1']);
});

test.each([
  [{ chip: 'ucd9090' }, () => {}, /this is no UCD9090: its DEVICE_ID is "UCD90160\|/],
  [{ chip: 'ucd90160', gpio_outputs: [26] }, () => {}, /lists pin 26, but the chip has 26 pins/],
  [{ chip: 'ucd90160' }, (chip) => (chip.cell(allPages, 0xd6).value = 0), /has no rails/],
])('%j is refused where it does not fit', async (listing, change, why) => {
  const bench = build();
  change(bench.chip);
  await bench.run(listing);
  expect(bench.cause).toMatch(why);
});

test('an A part matches in any case, and a poll reads the status block once', async () => {
  const bench = build({ rails: [12, 5] });
  bench.chip.defineText(0xfd, 'ucd90160a|2.4');
  await bench.run({ ...noPins, chip: 'ucd90160' });
  expect((await bench.poll()).join()).toBe('w 00,r 79,r f3,r 8b,r 8d,r 00,w 00,r 79,r 8b,r 00');
});

describe('pins', () => {
  test('levels are flags, and only a listed and allowed pin is driven', async () => {
    const bench = build();
    bench.chip.pins[9].high = true;
    await bench.run({ chip: 'ucd90160', gpio_outputs: [4, 5], allow: ['gpio4', 'gpio9', 'gpio*'] });
    expect(keysMatching(bench, /^flag\/gpio/).filter((key) => bench.get(key) === 'ON')).toEqual(['flag/gpio9']);
    expect(bench.get('setting/gpio4')).toBe('None');
    expect((await bench.command('gpio9', 'OFF')).error).toMatch(/has no setting "gpio9"/);
    expect((await bench.command('gpio5', 'ON')).error).toMatch(/not allowed/);

    expect(await bench.command('gpio4', 'ON')).toEqual({ ok: true, setting: 'gpio4', value: 'ON' });
    expect(bench.chip.pins[4]).toEqual({ output: true, high: true, applying: false });
    expect(await bench.command('gpio4', 'OFF')).toMatchObject({ ok: true });
    expect(bench.written('change').map((write) => write.slice(2))).toEqual(['fb: 07', 'fb: 06', 'fb: 03', 'fb: 02']);
  });

  test('each has a direction, and a driven one is released in two writes', async () => {
    const bench = await build().run({ chip: 'ucd90160', gpio_outputs: [4], allow: ['gpio4', 'gpio4_release'] });
    await bench.command('gpio4', 'ON');
    await bench.poll();
    expect([bench.get('text/gpio4_direction'), bench.get('text/gpio25_direction')]).toEqual(['output', 'input']);
    for (let press = 0; press < 2; press++)
      expect(await bench.command('gpio4_release', 'PRESS')).toMatchObject({ ok: true });
    await bench.poll();
    expect(bench.written('change').map((write) => write.slice(-2))).toEqual(['07', '06', '05', '04']);
    expect([bench.get('text/gpio4_direction'), bench.get('setting/gpio4')]).toEqual(['input', 'None']);
  });

  test('one is released at exit if the config says so, and not by "read" or a lost connection', async () => {
    const bench = build();
    const listing = { chip: 'ucd90160', gpio_outputs: [4, 5], gpio_release_at_exit: [4] };
    const outputs = () => [4, 5].map((pin) => bench.chip.pins[pin].output);
    for (const pin of [4, 5]) bench.chip.pins[pin].output = true;
    await bench.finish(inspect(bench.app(bench.configWith(listing)), () => {}));
    await bench.run(listing);
    bench.wire.fault = ({ sent }) => (sent[0] === 0x79 ? 'nack' : undefined);
    await bench.until(() => bench.get('status') === 'offline');
    bench.wire.fault = () => undefined;
    await bench.until(() => bench.get('status') === 'online');
    expect(outputs()).toEqual([true, true]);
    await bench.stop();
    expect(outputs()).toEqual([false, true]);
  });

  test('one that is an input only says so, and is written no further', async () => {
    const bench = await build().run({ chip: 'ucd90160', gpio_outputs: [22], allow: ['gpio22'] });
    bench.chip.inputsOnly.add(22);
    expect((await bench.command('gpio22', 'ON')).error).toMatch(/did not confirm pin 22; some pins are inputs only/);
    expect(bench.written('change')).toHaveLength(2);
  });

  test('a pin that cannot be selected is None, and no other is driven in its place', async () => {
    const bench = await build().run({ chip: 'ucd90160', gpio_outputs: [4], allow: ['gpio4'] });
    bench.chip.define(allPages, 0xfa, { size: 1, read: () => [25], write: () => true });
    await bench.poll();
    expect([bench.get('flag/gpio4'), bench.get('flag/gpio25')]).toEqual(['None', 'OFF']);
    expect(await bench.command('gpio4', 'ON')).toMatchObject({ ok: false });
    expect(bench.written('change')).toEqual([]);
  });
});

test("each rail's STATUS_VOUT is text", async () => {
  const bench = await build({ rails: [12, 5] }).run(noPins);
  bench.chip.set('voltage/vout2', 5.4);
  await bench.poll();
  expect([bench.get('text/status_vout1'), bench.get('text/status_vout2')]).toEqual(['0x00', '0x40']);
  expect(keysMatching(bench, /direction/)).toEqual([]);
});

describe('MFR_STATUS', () => {
  test('is read high byte first, and its states cause no clearing', async () => {
    const bench = await build({ model: 'UCD90320' }).run(noPins);
    bench.writes.length = 0;
    bench.chip.states = 0x1040n;
    await bench.poll();
    expect(bench.all).toMatchObject({ 'flag/log_full': 'ON', 'flag/new_log_entry': 'ON', 'alarm/any': 'OFF' });
    expect(bench.written('clear')).toEqual([]);
    bench.chip.faults = 0x8000_0000_0102n;
    await bench.poll();
    expect(bench.get('text/mfr_status')).toBe('0x800000001142');
    expect(bench.alarmsOn.sort()).toEqual([
      'alarm/any',
      'alarm/gpi32_fault',
      'alarm/sequence_on_timeout',
      'alarm/watchdog',
    ]);
  });

  test('an input fault from before the start outlives detection', async () => {
    const bench = build();
    bench.chip.raiseInputFault(3);
    await bench.run(noPins);
    await bench.advance(3000);
    expect(bench.history('chip/alarm/gpi3_fault')).toEqual(['ON', 'OFF']);
  });

  test('an edge is shown wherever it falls in a poll that clears another rail, up to the clear itself', async () => {
    const bench = await build({ rails: [12, 5, 3.3] }).run(noPins);
    bench.chip.set('voltage/vout3', 2);
    await bench.poll();
    const steps = await bench.poll();
    expect(steps.slice(-2)).toEqual(['r f3', 'w 03']);
    for (let moment = 0; moment < steps.length - 1; moment++) {
      let at = 0;
      bench.wire.fault = () => void (at++ === moment && bench.chip.raiseInputFault(5));
      await bench.advance(4000);
      expect(
        bench.history('chip/alarm/gpi5_fault').filter((state) => state === 'ON'),
        steps[moment],
      ).toHaveLength(moment + 1);
    }
  });
});

describe('LOGGED_FAULTS', () => {
  test('is shown, kept by clear_faults, and cleared on its own command with a whole block of zeros', async () => {
    const bench = await build().run({ ...noPins, allow: ['clear_faults', 'clear_logged_faults'] });
    bench.chip.raiseInputFault(2);
    await bench.poll();
    await bench.command('clear_faults', 'PRESS');
    await bench.poll();
    expect(bench.all).toMatchObject({ 'flag/faults_logged': 'ON', 'text/logged_faults': `01 02${' 00'.repeat(16)}` });
    expect(await bench.command('clear_logged_faults', 'PRESS')).toMatchObject({ ok: true });
    expect(bench.written('change').map((write) => write.slice(2))).toEqual([`ea:${' 00'.repeat(18)}`]);
    await bench.poll();
    expect(bench.get('flag/faults_logged')).toBe('OFF');
  });

  test('a log that stays full is an error', async () => {
    const bench = await build().run({ ...noPins, allow: ['clear_logged_faults'] });
    bench.chip.define(allPages, 0xea, { size: 'block', read: () => [1, 0], write: () => true });
    expect((await bench.command('clear_logged_faults', 'PRESS')).error).toMatch(/not empty after clearing/);
  });

  test("a UCD90320's 37 bytes need plain I²C", async () => {
    const bench = await build({ model: 'UCD90320' }).run({ ...noPins, allow: ['clear_logged_faults'] });
    expect(await bench.command('clear_logged_faults', 'PRESS')).toMatchObject({ ok: true });
    bench.hardware.i2c.adapters.set(1, 'intel');
    await bench.restart();
    expect(bench.logged(/fault log cannot be read; an SMBus-only adapter/)).toHaveLength(1);
    expect(bench.get('voltage/vout1')).toBe('12');
  });
});

test('an edge is not cleared, by detection or by command, while MFR_STATUS cannot be read', async () => {
  const bench = build();
  const failing = ({ sent }) => (sent[0] === 0xf3 ? 'nack' : undefined);
  bench.chip.raiseInputFault(2);
  bench.wire.fault = failing;
  await bench.run({ ...noPins, allow: ['clear_faults'] });
  expect(bench.written('clear')).toEqual([]);
  bench.wire.fault = () => undefined;
  await bench.until(() => bench.get('alarm/gpi2_fault') === 'OFF');
  expect(bench.history('chip/alarm/gpi2_fault')).toContain('ON');

  bench.chip.raiseInputFault(3);
  bench.wire.fault = failing;
  expect((await bench.command('clear_faults', 'PRESS')).error).toMatch(/MFR_STATUS cannot be read/);
  expect(bench.chip.faults).toBe(1n << 18n);
});

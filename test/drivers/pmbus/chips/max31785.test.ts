import { describe, expect, test } from 'vitest';
import { allPages } from '../../../../src/simulators/pmbus/chip.js';
import { Max31785Simulator } from '../../../../src/simulators/pmbus/max31785.js';
import { Bench, converter } from '../bench.js';

const build = (options, adapter) => new Bench(() => new Max31785Simulator(options), { address: 0x52, adapter });
const fansOnly = { chip: 'max31785', include: ['fan/*', 'temperature/temp1'], allow: ['*'] };
const registers = ({ chip }, page = 0) => [chip.cell(page, 0x3a).value, chip.cell(page, 0x3b).value];

test('six fans, their second rotors, eleven temperatures and six voltages are read', async () => {
  const bench = build({ model: 'MAX31785B', fans: [0, 1, 2, 3, 4, 5], dualRotor: [1, 5] });
  bench.chip.cell(19, 0x8b).value = 0x0d89;
  bench.chip.cell(7, 0x8d).value = 0xfc18;
  bench.chip.cell(8, 0x8d).value = 0x7fff;
  bench.chip.health.set(2, 0x04);
  await bench.run({ chip: 'max31785' });
  const count = (kind) => Object.keys(bench.readings).filter((key) => key.startsWith(kind)).length;
  expect(['fan/', 'temperature/', 'voltage/'].map(count)).toEqual([8, 11, 6]);
  expect(bench.all).toMatchObject({
    ...{ 'fan/fan6': '4200', 'fan/fan7': '3150', 'fan/fan8': '3150', 'duty/pwm1': '35', 'voltage/vout20': '3.465' },
    ...{
      'temperature/temp1': '30',
      'temperature/temp2': '-10',
      'temperature/temp3': 'None',
      'temperature/temp4': 'None',
    },
    ...{ 'text/fan1_health': 'green', 'text/fan3_health': 'orange', 'setting/pwm1_enable': 'auto' },
  });
  const info = bench.info('chip');
  expect([info.model, info.channels['fan/fan8'].label]).toEqual(['MAX31785B', 'Fan 6 second rotor']);
  expect(info.channels['temperature/temp1'].limits ?? {}).toEqual({});
  expect([bench.alarmsOn, bench.written('change')]).toEqual([[], []]);
  // The readings, a duty and a health for each fan, and for each page a selection, its read-back and the status.
  expect(await bench.poll()).toHaveLength(25 + 2 * 6 + 23 * 3);
});

test.each([
  ['the first revision has none', { model: 'MAX31785' }, 'pi', undefined],
  ["an Intel PC's adapter reads it", {}, 'intel', '3150'],
  ["an AMD PC's adapter cannot", {}, 'amd', 'None'],
])('a second rotor: %s', async (_, options, adapter, speed) => {
  const bench = await build({ fans: [3], dualRotor: [3], ...options }, adapter).run(fansOnly);
  expect([bench.get('fan/fan1'), bench.get('fan/fan2')]).toEqual(['4200', speed]);
});

test('another chip at its address gets no write, and an unknown revision is refused', async () => {
  const bench = await new Bench(
    converter([0], (chip) => (chip.absent = 'junk')),
    { address: 0x52 },
  ).run({ chip: 'max31785' });
  expect(bench.cause).toMatch(/this is no MAX31785: its maker and model are 0x2a and 0x2a/);
  expect(bench.transfers.filter((transfer) => transfer.startsWith('w'))).toEqual([]);
  const later = new Max31785Simulator();
  later.cell(allPages, 0x9b).value = 0x3070;
  bench.wire.insert(later);
  await bench.until(() => /known revision: it says 0x3070/.test(bench.cause));
});

test('fan faults and overtemperature raise alarms on their own page, and health bits none', async () => {
  const bench = await build().run({ chip: 'max31785', settings: { temp7_max: 60 } });
  bench.chip.health.set(0, 0x08);
  bench.chip.latches(1).latch(0x81, 0x80);
  bench.chip.set('temperature/temp7', 61);
  await bench.poll();
  expect(bench.alarmsOn.sort()).toEqual(['alarm/any', 'alarm/fan_fan2_fault', 'alarm/temperature_temp7_max']);
  bench.chip.set('temperature/temp7', 50);
  await bench.advance(3000);
  expect([bench.alarmsOn, bench.get('text/fan1_health')]).toEqual([[], 'red']);
});

describe('fan control', () => {
  test('each mode has its words, and manual and rpm return to their last command', async () => {
    const bench = await build().run(fansOnly);
    const steps = [
      ['pwm2_enable', 'manual', [0x90, 0x2710], ['manual', '100', 'None']],
      ['pwm2', 50.19, [0x90, 0x139b], ['manual', '50.19', 'None']],
      ['pwm2_enable', 'rpm', [0xd0, 6023], ['rpm', 'None', '6023']],
      ['fan2_target', 3000, [0xd0, 3000], ['rpm', 'None', '3000']],
      ['pwm2_enable', 'full', [0x90, 0x7fff], ['full', '100', 'None']],
      ['pwm2_enable', 'manual', [0x90, 0x139b], ['manual', '50.19', 'None']],
      ['pwm2_enable', 'rpm', [0xd0, 3000], ['rpm', 'None', '3000']],
      ['pwm2_enable', 'auto', [0x90, 0xffff], ['auto', 'None', 'None']],
    ];
    for (const [setting, value, words, shown] of steps) {
      expect(await bench.command(setting, value)).toEqual({ ok: true, setting, value });
      await bench.poll();
      expect(registers(bench, 1)).toEqual(words);
      expect(['pwm2_enable', 'pwm2', 'fan2_target'].map((name) => bench.get(`setting/${name}`))).toEqual(shown);
    }
    expect(registers(bench, 0)).toEqual([0x90, 0xffff]);
  });

  test('the watchdog is fed while the bridge holds the fan, however slow the polls, and at no other time', async () => {
    const bench = await build().run({ ...fansOnly, interval: '1m' });
    await bench.advance(30_000);
    expect(bench.written('change')).toEqual([]);
    await bench.setAll('chip', { pwm1_enable: 'manual', pwm1: 40 });
    await bench.advance(120_000);
    expect([bench.chip.watchdogTrips, bench.chip.duty(0)]).toEqual([0, 40]);
    await bench.command('pwm1_enable', 'auto');
    bench.writes.length = 0;
    await bench.advance(30_000);
    expect(bench.written('change')).toEqual([]);
  });

  test('between polls, a fan that someone else commands is not refreshed, and its watchdog trips', async () => {
    const bench = await build().run({ ...fansOnly, interval: '1m' });
    await bench.setAll('chip', { pwm1_enable: 'manual', pwm1: 40 });
    bench.chip.cell(0, 0x3b).value = 6000;
    await bench.advance(15_000);
    expect([registers(bench)[1], bench.chip.watchdogTrips]).toEqual([6000, 1]);
    expect(bench.logged(/cannot refresh fan1 yet: .*someone else/)).toHaveLength(1);
  });

  test('a close second write that is not acknowledged is repeated', async () => {
    const bench = await build().run(fansOnly);
    let refusals = 1;
    bench.wire.fault = ({ sent, reads }) => (!reads && sent[0] === 0x3b && refusals-- > 0 ? 'nack' : undefined);
    expect(await bench.command('pwm1_enable', 'full')).toMatchObject({ ok: true });
  });

  test('a bus that fails between the mode and the command leaves the fan at full speed', async () => {
    const bench = await build().run(fansOnly);
    await bench.setAll('chip', { pwm1_enable: 'rpm', fan1_target: 600 });
    bench.wire.fault = () => (registers(bench)[0] === 0x90 ? 'nack' : undefined);
    expect(await bench.command('pwm1_enable', 'manual')).toMatchObject({ ok: false });
    expect(bench.chip.duty(0)).toBe(100);
  });

  test('a command that the chip drops in silence is an error', async () => {
    const bench = await build().run(fansOnly);
    bench.chip.define(0, 0x3b, { size: 2, read: () => [0xff, 0xff], write: () => true });
    expect(await bench.command('pwm1_enable', 'manual')).toMatchObject({ ok: false });
  });

  test('the floor holds, and the exact words that were found come back at exit', async () => {
    const bench = build();
    bench.chip.cell(0, 0x3a).value = 0xf0;
    bench.chip.cell(0, 0x3b).value = 0x8000;
    await bench.run(fansOnly);
    expect((await bench.setAll('chip', { pwm1_enable: 'manual', pwm1: 5 }))[1].error).toMatch(/from 20 to 100/);
    await bench.setAll('chip', { pwm1_enable: 'manual', pwm1: 20 });
    expect(registers(bench)).toEqual([0xb0, 2000]);
    await bench.stop();
    expect(registers(bench)).toEqual([0xf0, 0x8000]);
  });

  test('an empty temperature table is no safe place', async () => {
    const bench = build();
    bench.chip.table = bench.chip.table.map(() => [0, 0]);
    await bench.run({ ...fansOnly, settings: { temp1_crit: 80 } });
    await bench.setAll('chip', { pwm1_enable: 'manual', pwm1: 30 });
    expect((await bench.command('pwm1_enable', 'auto')).error).toMatch(/temperature table for fan1 is empty/);
    expect(bench.chip.duty(0)).toBe(30);
    bench.chip.set('temperature/temp1', 81);
    await bench.advance(3000);
    expect(bench.chip.duty(0)).toBe(100);
  });

  test('a fan that was configured in rpm follows its table in rpm', async () => {
    const bench = build();
    Object.assign(bench.chip.cell(0, 0x3a), { value: 0xd0 });
    Object.assign(bench.chip.cell(0, 0x3b), { value: 3000 });
    await bench.run(fansOnly);
    for (const mode of ['manual', 'auto']) await bench.command('pwm1_enable', mode);
    expect(registers(bench)).toEqual([0xd0, 0xffff]);
  });

  test('a critical temperature takes held fans to full speed, however they were found', async () => {
    const bench = build();
    bench.chip.cell(1, 0x3b).value = 5000;
    await bench.run({ ...fansOnly, settings: { temp1_crit: 80 } });
    await bench.setAll('chip', { pwm1_enable: 'manual', pwm1: 30, pwm2: 30 });
    bench.chip.set('temperature/temp1', 81);
    await bench.poll();
    expect([registers(bench, 0)[1], registers(bench, 1)[1]]).toEqual([0x7fff, 0x7fff]);
    expect((await bench.command('pwm1_enable', 'manual')).error).toMatch(/chip\/.*temp1.* is critical/);
  });
});

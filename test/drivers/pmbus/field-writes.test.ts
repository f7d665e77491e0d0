import { describe, expect, test } from 'vitest';
import { FspTwinsPro, SupermicroPws441 } from '../../../src/simulators/pmbus/field/captured.js';
import { MeanWellRpb1600 } from '../../../src/simulators/pmbus/field/documented.js';
import { SupplySimulator } from '../../../src/simulators/pmbus/supply.js';
import { Ucd9000Simulator } from '../../../src/simulators/pmbus/ucd9000.js';
import { Bench } from './bench.js';

const fanWord = ({ chip }) => chip.cell(0, 0x3b).value;
const settingsOf = (bench) => Object.keys(bench.info('chip').settings).filter((name) => /pwm|fan|output/.test(name));

describe('a fan', () => {
  const supermicro = (change = () => {}) => {
    const bench = new Bench(() => new SupermicroPws441(), { address: 0x3c });
    change(bench.chip);
    return bench.run({ allow: ['*'] });
  };

  test('of a Supermicro is sent whole percent with exponent 0', async () => {
    const bench = await supermicro();
    for (const [setting, value, word] of [
      ['pwm1', 50, 0x0032],
      ['pwm1', 30, 0x001e],
      ['pwm1', 42.4, 0x002a],
      ['pwm1', 100, 0x0064],
      ['pwm1', 20, 0x0014],
      ['pwm1_enable', 'full', 0x0064],
    ]) {
      expect(await bench.command(setting, value)).toMatchObject({ ok: true, value: value === 'full' ? value : word });
      expect([fanWord(bench), bench.chip.dutyTaken]).toEqual([word, word]);
    }
  });

  test('that was left with an exponent is given a plain word when it is taken', async () => {
    const bench = await supermicro((chip) => (chip.cell(0, 0x3b).value = 0xdbc0));
    await bench.command('pwm1_enable', 'manual');
    expect(bench.chip.dutyTaken).toBe(30);
  });

  test.each(['nack', 'silent-ones'])(
    'is left as it is if rpm is refused by %s, and is offered rpm no more',
    async (absent) => {
      const bench = await supermicro((chip) => (chip.absent = absent));
      expect((await bench.command('pwm1_enable', 'rpm')).error).toMatch(/does not change between duty and rpm/);
      await bench.advance(3000);
      expect([bench.written('change'), fanWord(bench)]).toEqual([[], 0x001e]);
      expect(settingsOf(bench)).toEqual(['pwm1_enable', 'pwm1']);
      expect((await bench.command('pwm1_enable', 'rpm')).error).toMatch(/one of full, manual, not/);
    },
  );

  test('keeps its duty where QUERY calls FAN_CONFIG writable, and the mode is fixed all the same', async () => {
    const bench = await supermicro((chip) => (chip.answerQuery(), chip.filter(0, 0x3a, 1, 0x90, () => 0x90)));
    expect((await bench.command('pwm1_enable', 'rpm')).error).toMatch(/does not change between duty and rpm/);
    await bench.advance(3000);
    expect([fanWord(bench), settingsOf(bench)]).toEqual([0x001e, ['pwm1_enable', 'pwm1']]);
  });

  test('with no QUERY goes to full speed if its mode changes and its speed then does not', async () => {
    const bench = await supermicro((chip) => {
      chip.hold(0, 0x3a, 1, 0x90, true);
      chip.filter(0, 0x3b, 2, 0x001e, (sent) => (sent <= 100 ? sent : undefined));
    });
    expect(await bench.command('pwm1_enable', 'rpm')).toMatchObject({ ok: false });
    expect([bench.chip.cell(0, 0x3a).value, fanWord(bench)]).toEqual([0x90, 0x0064]);
  });

  test('is never offered rpm where QUERY says that its mode is fixed, nor anything where its command is', async () => {
    const bench = await supermicro((chip) => chip.answerQuery());
    expect(settingsOf(bench)).toEqual(['pwm1_enable', 'pwm1']);
    bench.chip.words(0, { 0x3b: 30 });
    await bench.restart();
    expect(settingsOf(bench)).toEqual([]);
  });

  test('that takes only rpm goes to its highest target for full speed', async () => {
    const bench = await supermicro((chip) => (chip.bytes(0, { 0x3a: 0xd0 }), (chip.cell(0, 0x3b).value = 0x285f)));
    expect(await bench.command('fan1_target', 4000)).toMatchObject({ ok: true, value: 4000 });
    expect(fanWord(bench)).toBe(0x287d);
    expect(await bench.command('pwm1_enable', 'full')).toMatchObject({ ok: true });
    await bench.advance(3000);
    expect([fanWord(bench), bench.get('setting/pwm1_enable')]).toEqual([0x3200, 'full']);
    await bench.stop();
    expect(fanWord(bench)).toBe(0x285f);
  });

  test('with no FAN_CONFIG takes a duty, and is given back', async () => {
    const bench = await new Bench(() => new FspTwinsPro()).run({ allow: ['*'] });
    expect(settingsOf(bench)).toEqual(['pwm1_enable', 'pwm1']);
    expect(await bench.command('pwm1', 40)).toMatchObject({ ok: true, value: 40 });
    await bench.stop();
    expect(bench.written('change')).toEqual(['0 3b: 28 00', '0 3b: 00 00']);
  });

  test('gets its earlier word back when a speed is not confirmed, but not when full speed is not', async () => {
    const bench = await supermicro((chip) => chip.filter(0, 0x3b, 2, 0x001e, (sent) => Math.min(sent, 60)));
    expect((await bench.command('pwm1', 80)).error).toMatch(/holds 60, not 80.*30, is put back/);
    // A fan whose write failed is then made safe, as far as this chip lets it.
    expect(bench.written('change').slice(0, 3)).toEqual(['0 3b: 50 00', '0 3b: 1e 00', '0 3b: 64 00']);
    await bench.advance(3000);
    expect(new Set(bench.written('change').slice(2))).toEqual(new Set(['0 3b: 64 00']));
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
    chip.words(0, { 0x64: 0x0005 });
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
      withDelay((chip) => chip.filter(0, 0x01, 1, 0x80, (code) => (code === 0x40 ? undefined : code))),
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
    bench.chip.filter(0, 0x01, 1, 0x80, () => undefined);
    await bench.run({ allow: ['output1'], ...sequencer });
    expect((await bench.command('output1', 'OFF')).error).toMatch(/did not confirm the switch/);
    expect(codes(bench)).toEqual(['40']);
  });
});

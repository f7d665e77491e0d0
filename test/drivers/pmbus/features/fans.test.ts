import { describe, expect, test } from 'vitest';
import { FspTwinsPro, SupermicroPws441 } from '../../../../src/simulators/pmbus/real-supplies/captured.js';
import { Bench } from '../bench.js';
import { startTwoRails } from '../two-rails.js';

describe("a supply's fan", () => {
  const registers = ({ chip }) => [chip.cell(0, 0x3a).value, chip.cell(0, 0x3b).value];

  test('takes a duty, a target and full speed, keeps its other bits, and is given back at exit', async () => {
    const bench = await startTwoRails();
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
    const bench = await startTwoRails();
    await bench.command('pwm1', 40);
    bench.wire.fault = () => (bench.chip.cell(0, 0x3a).value === 0xd0 ? 'nack' : undefined);
    expect(await bench.command('pwm1_enable', 'rpm')).toMatchObject({ ok: false });
    expect(registers(bench)).toEqual([0xd0, 0x1a8a]);
  });

  test('goes to full speed on an overtemperature fault, even one that has passed', async () => {
    const bench = await startTwoRails();
    await bench.command('pwm1', 30);
    bench.chip.set('temperature/temp2', 101);
    bench.chip.set('temperature/temp2', 50);
    await bench.poll();
    expect(registers(bench)).toEqual([0x90, 0x0064]);
  });
});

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
      expect([fanWord(bench), bench.chip.actualDuty]).toEqual([word, word]);
    }
  });

  test('that was left with an exponent is given a plain word when it is taken', async () => {
    const bench = await supermicro((chip) => (chip.cell(0, 0x3b).value = 0xdbc0));
    await bench.command('pwm1_enable', 'manual');
    expect(bench.chip.actualDuty).toBe(30);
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
    const bench = await supermicro((chip) => (chip.defineQuery(), chip.defineFiltered(0, 0x3a, 1, 0x90, () => 0x90)));
    expect((await bench.command('pwm1_enable', 'rpm')).error).toMatch(/does not change between duty and rpm/);
    await bench.advance(3000);
    expect([fanWord(bench), settingsOf(bench)]).toEqual([0x001e, ['pwm1_enable', 'pwm1']]);
  });

  test('with no QUERY goes to full speed if its mode changes and its speed then does not', async () => {
    const bench = await supermicro((chip) => {
      chip.defineValue(0, 0x3a, 1, 0x90, true);
      chip.defineFiltered(0, 0x3b, 2, 0x001e, (sent) => (sent <= 100 ? sent : undefined));
    });
    expect(await bench.command('pwm1_enable', 'rpm')).toMatchObject({ ok: false });
    expect([bench.chip.cell(0, 0x3a).value, fanWord(bench)]).toEqual([0x90, 0x0064]);
  });

  test('is never offered rpm where QUERY says that its mode is fixed, nor anything where its command is', async () => {
    const bench = await supermicro((chip) => chip.defineQuery());
    expect(settingsOf(bench)).toEqual(['pwm1_enable', 'pwm1']);
    bench.chip.defineWords(0, { 0x3b: 30 });
    await bench.restart();
    expect(settingsOf(bench)).toEqual([]);
  });

  test('that takes only rpm goes to its highest target for full speed', async () => {
    const bench = await supermicro(
      (chip) => (chip.defineBytes(0, { 0x3a: 0xd0 }), (chip.cell(0, 0x3b).value = 0x285f)),
    );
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
    const bench = await supermicro((chip) => chip.defineFiltered(0, 0x3b, 2, 0x001e, (sent) => Math.min(sent, 60)));
    expect((await bench.command('pwm1', 80)).error).toMatch(/holds 60, not 80.*30, is put back/);
    // A fan whose write failed is then made safe, as far as this chip lets it.
    expect(bench.written('change').slice(0, 3)).toEqual(['0 3b: 50 00', '0 3b: 1e 00', '0 3b: 64 00']);
    await bench.advance(3000);
    expect(new Set(bench.written('change').slice(2))).toEqual(new Set(['0 3b: 64 00']));
  });
});

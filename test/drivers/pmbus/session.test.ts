import { describe, expect, test } from 'vitest';
import { inspect } from '../../../src/cli/assembly/devices.js';
import { allPages } from '../../../src/simulators/pmbus/chip.js';
import { SupplySimulator } from '../../../src/simulators/pmbus/supply.js';
import { Bench, converter } from './bench.js';
import { guarded, startTwoRails, twoRails } from './two-rails.js';

test('"read" shows a latched fault, and writes nothing but PAGE', async () => {
  const bench = new Bench(() => new SupplySimulator({ standby: true }));
  bench.chip.latches(1).latch(0x7b, 0x80);
  const app = bench.app(bench.configWith({ settings: { vout1_max: 12.5 } }));
  const observe = ({ devices }) =>
    Object.fromEntries(devices.get('chip').liveChannels.map(({ key, value }) => [key, value]));
  expect(await bench.finish(inspect(app, observe))).toMatchObject({
    'alarm/current_iout2_crit': true,
    'alarm/communication1': null,
  });
  expect(new Set(bench.transfers.filter((transfer) => transfer.startsWith('w')))).toEqual(new Set(['w 00']));
  expect(bench.hardware.i2c.held.size).toBe(0);
});

const supply = () => new SupplySimulator();

describe('the cost of a poll', () => {
  test('one page takes the status word and one read for each reading, and no PAGE', async () => {
    const bench = await new Bench(supply).run();
    expect(await bench.poll()).toEqual(
      ['79', '88', '89', '8b', '8c', '8d', '8e', '90', '96', '97'].map((code) => `r ${code}`),
    );
  });

  test('each further page adds one verified selection and its status word', async () => {
    const bench = await new Bench(twoRails).run();
    const transfers = await bench.poll();
    expect(transfers).toHaveLength(12 + 2 * 3);
    expect(transfers.slice(-6)).toEqual(['w 00', 'r 79', 'r 8b', 'r 8c', 'r 96', 'r 00']);
  });

  test('a detail register is read only while the status word points to it', async () => {
    const bench = await new Bench(converter()).run({ auto_clear: false, readings: ['vin', 'iout'] });
    bench.chip.restart();
    expect(await bench.poll()).toEqual(['r 79', 'r 88', 'r 8c']);
    bench.chip.latches(0).latch(0x7b, 0x20);
    expect(await bench.poll()).toEqual(['r 79', 'r 7b', 'r 88', 'r 8c']);
  });

  test('what is excluded is not read, nor is a page with nothing wanted', async () => {
    const bench = await new Bench(twoRails).run({ include: ['voltage/vout2'] });
    expect(await bench.poll()).toEqual(['w 00', 'r 79', 'r 8b', 'r 00']);
  });

  test("limits are read once a minute, so another master's change shows", async () => {
    const bench = await new Bench(supply).run();
    bench.chip.cell(0, 0x42).value = 13 * 512;
    bench.transfers.length = 0;
    await bench.advance(90_000);
    expect(bench.transfers.filter((transfer) => transfer === 'r 42')).toHaveLength(1);
    expect(bench.get('setting/vout1_max')).toBe('13');
    expect(bench.info('chip').channels['voltage/vout1'].limits.max).toBe(13);
  });
});

test('a wildcard allows nothing that can cut power or erase evidence', async () => {
  const { settings } = (await startTwoRails({ allow: ['*'] })).info('chip');
  const refused = Object.keys(settings).filter((name) => !settings[name].allowed);
  expect(refused).toEqual(Object.keys(settings).filter((name) => /crit$|cap$|^output|^clear/.test(name)));
  expect(refused).toEqual(expect.arrayContaining(guarded));
});

test('WRITE_PROTECT is honoured as it is at the time, and a protected chip is never cleared', async () => {
  const bench = new Bench(twoRails);
  const protection = Object.assign(bench.chip.cell(allPages, 0x10), { value: 0x40 });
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
  const bench = await startTwoRails({ allow: [], settings: { vout1_max: 12.5 } });
  bench.wire.remove();
  await bench.until(() => bench.get('status') === 'offline');
  bench.wire.insert();
  await bench.until(() => bench.get('status') === 'online');
  expect(bench.written('change')).toEqual(['0 42: 00 19', '0 42: 00 19']);
});

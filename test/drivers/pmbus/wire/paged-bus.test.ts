import { describe, expect, test } from 'vitest';
import { SupplySimulator } from '../../../../src/simulators/pmbus/supply.js';
import { Bench, converter } from '../bench.js';
import { twoRails } from '../two-rails.js';

const supply = () => new SupplySimulator();

describe('faults on the wire', () => {
  const failing = (bench, code, fault, times = Infinity) => {
    bench.wire.fault = ({ sent }) => (sent[0] === code && times-- > 0 ? fault : undefined);
  };

  test.each(['nack', 'corrupt', 'busy'])('%s is retried twice, and then costs that one reading', async (fault) => {
    const bench = await new Bench(supply).run();
    failing(bench, 0x8b, fault, 2);
    await bench.poll();
    failing(bench, 0x8b, fault);
    expect((await bench.poll()).filter((transfer) => transfer === 'r 8b')).toHaveLength(3);
    expect(bench.all).toMatchObject({ 'voltage/vout1': 'None', 'current/iout1': '20' });
    failing(bench, 0x8b, undefined);
    await bench.poll();
    expect(bench.history('chip/voltage/vout1')).toEqual(['12', 'None', '12']);
    expect(bench.history('chip/status').at(-1)).toBe('online');
  });

  test('a page that was not taken, or was turned by someone else, never lends its values to another', async () => {
    const bench = await new Bench(twoRails).run();
    bench.wire.fault = ({ sent, reads }) => (!reads && sent[0] === 0 && sent[1] === 1 ? 'nack' : undefined);
    await bench.poll();
    expect(bench.all).toMatchObject({
      'voltage/vout1': '12',
      'voltage/vout2': 'None',
      'alarm/voltage_vout2_max': 'None',
    });
    let turns = 1;
    bench.wire.fault = ({ sent }) =>
      void (sent[0] === 0x8b && bench.chip.page === 1 && turns-- > 0 && (bench.chip.page = 0));
    await bench.poll();
    expect(turns).toBeLessThan(0);
    expect(bench.history('chip/voltage/vout2')).toEqual(['5', 'None', '5']);
  });

  test('a write is not repeated on the page that a restarted chip came up on', async () => {
    const bench = await new Bench(twoRails).run({ allow: ['vout2_max'] });
    bench.wire.fault = ({ sent, reads }) => {
      if (reads || sent[0] !== 0x42 || bench.chip.page === 0) return undefined;
      bench.chip.restart();
      return 'nack';
    };
    expect((await bench.command('vout2_max', 5.2)).error).toMatch(/not confirmed.*does not stay on page 1/);
    expect(bench.written('change')).toEqual([]);
  });

  test('a removed chip goes offline, and its successor is detected afresh', async () => {
    const bench = await new Bench(supply).run();
    bench.wire.remove();
    await bench.until(() => bench.get('status') === 'offline');
    expect(bench.cause).toMatch(/stopped answering \(no acknowledgement\)/);
    bench.wire.insert(twoRails());
    await bench.until(() => bench.get('status') === 'online');
    expect(bench.get('voltage/vout2')).toBe('5');
  });

  test('a chip whose exponent changes is detected afresh, with no value between', async () => {
    const bench = await new Bench(converter()).run();
    failing(bench, 0x88, 'nack', 3);
    Object.assign(bench.chip.cell(0, 0x20), { value: 0x17 });
    Object.assign(bench.chip.cell(0, 0x8b), { value: 12 * 512 });
    await bench.until(() => bench.logged(/is reopened/).length > 0);
    await bench.advance(5000);
    expect(bench.history('chip/status')).toEqual(['online']);
    expect(bench.logged(/VOUT_MODE has changed/)).toHaveLength(1);
    expect(new Set(bench.history('chip/voltage/vout1'))).toEqual(new Set(['12']));
  });

  test('a transfer that never returns ends the connection', async () => {
    const bench = await new Bench(supply).run({ timeout: '200ms' });
    failing(bench, 0x8c, 'hang', 1);
    await bench.until(() => bench.get('status') === 'offline');
    expect(bench.cause).toMatch(/a transfer is stuck after 200 ms/);
    await bench.until(() => bench.get('status') === 'online');
  });

  test('a chip that a kernel driver owns gets nothing', async () => {
    const bench = new Bench(supply);
    bench.wire.kernelDriver = true;
    await bench.run();
    expect(bench.cause).toMatch(/a kernel driver owns this address.*"driver: hwmon"/);
    expect(bench.transfers).toEqual([]);
  });

  test('silence at 0x58 names the HP supplies, after reads only', async () => {
    const bench = new Bench(supply);
    bench.wire.remove();
    await bench.run();
    expect(bench.cause).toMatch(/no PMBus status can be read.*HP common-slot/);
    expect(new Set(bench.transfers)).toEqual(new Set(['r 79', 'r 78', 'r 00', 'r 8b', 'r 8c']));
  });

  test('a chip whose checksums are wrong says so, and "pec: off" reads it', async () => {
    const bench = await new Bench(converter([0], (chip) => chip.defineValue(0, 0x19, 1, 0x80))).run();
    expect(bench.cause).toMatch(/not with valid checksums.*"pec: off"/);
    await bench.restart(bench.configWith({ pec: 'off' }));
    expect(bench.get('voltage/vin')).toBe('48');
  });

  test('"delay" and "page_delay" are kept', async () => {
    const bench = new Bench(converter([0, 1], (chip) => (chip.gap = 3)));
    let turned;
    const waits = [];
    bench.wire.onTransfer = ({ sent, reads }) => {
      if (turned !== undefined) waits.push(performance.now() - turned);
      turned = !reads && sent[0] === 0 ? performance.now() : undefined;
    };
    await bench.run({ delay: '3ms', page_delay: '20ms', pages: 2 });
    expect(bench.get('voltage/vout2')).toBe('12');
    expect(Math.min(...waits)).toBe(20);
  });
});

import { describe, expect, test } from 'vitest';
import { writeGuard } from '../../../src/drivers/pmbus/standard/allowed-writes.js';
import { SupplySimulator } from '../../../src/simulators/pmbus/supply.js';
import { hexBytes } from '../../../src/util/text.js';
import { Bench, converter } from './bench.js';

const supply = () => new SupplySimulator();
const twoRails = () => new SupplySimulator({ standby: true });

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

describe('adapters', () => {
  test.each(['pi', 'intel'])('a %s reads blocks and words with PEC', async (adapter) => {
    const bench = new Bench(supply, { adapter });
    await bench.run({ allow: ['vout1_max'] });
    expect(bench.info('chip')).toMatchObject({ manufacturer: 'Example', serial: 'SIM0001', details: { pec: true } });
    expect(await bench.command('vout1_max', 12.6)).toMatchObject({ ok: true, value: 12.6 });
    expect(bench.written('change')).toEqual(['0 42: 33 19']);
  });

  test('without PEC a supply is still read, and a write that it drops is not called done', async () => {
    const bench = await new Bench(supply, { adapter: 'amd' }).run({ allow: ['vout1_max'] });
    expect(bench.get('voltage/vin')).toBe('230');
    expect((await bench.command('vout1_max', 12.6)).error).toMatch(/the chip holds 12.75, not 12.6/);
    await bench.restart(bench.configWith({ pec: 'on' }));
    expect(bench.cause).toMatch(/this I²C adapter has no PEC/);
  });

  test('the bytes on the wire are those of the standard', async () => {
    const bench = new Bench(twoRails);
    const sent = new Set();
    bench.wire.onTransfer = (exchange) => sent.add(hexBytes(exchange.sent));
    await bench.run();
    expect([...sent]).toEqual(expect.arrayContaining(['03 46', '00 01 ed']));
  });

  test('each transaction is logged at debug level', async () => {
    const bench = new Bench(supply);
    await bench.start({ ...bench.configWith(), log: { level: 'debug' } });
    expect(bench.logged(/^i2c /)).toHaveLength(bench.transfers.length);
    expect(bench.logged(/readWord 8b/)).toContain('i2c readWord 8b: 00 18');
  });
});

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
    const bench = await new Bench(converter([0], (chip) => chip.hold(0, 0x19, 1, 0x80))).run();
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

describe('the guard', () => {
  const range = (from, to) => Array.from({ length: to - from + 1 }, (_, at) => from + at);
  const passes = (guard, shapes) =>
    range(0, 0xff).filter((command) =>
      shapes.some((shape) => {
        try {
          guard({ shape, command });
          return true;
        } catch {
          return false;
        }
      }),
    );
  const writes = ['send', 'writeByte', 'writeWord', 'writeBlock', 'call'];

  test('lets through selection, clearing, limits, fans and OPERATION, and no other write', () => {
    expect(hexBytes(passes(writeGuard([], false), writes))).toBe(
      '00 01 03 1a 30 31 3a 3b 3c 3d 3e 3f 40 42 43 44 46 4a 4b 4f 51 52 53 55 57 58 59 5b 5d 68 6a 6b 7a 7b 7c 7d 7e 7f 80 81 82',
    );
    expect(hexBytes(passes(writeGuard([], true), writes))).toBe('00 1a 30 3a 3b 3c 3d 3e 3f');
  });

  test('keeps even a read from the commands that act on their code alone', () => {
    const readable = passes(writeGuard([], false), ['readByte', 'readWord', 'readBlock']);
    expect([0x03, 0x11, 0x12, 0x15, 0x16, 0xd9].filter((code) => readable.includes(code))).toEqual([]);
    expect(readable).toContain(0x88);
  });

  test('the simulator notices a forbidden write by itself', () => {
    const chip = supply();
    chip.receive(0x58, [0x21, 0x00, 0x18]);
    chip.answer(0x58, [0x15], 1);
    expect(chip.violations).toEqual(['forbidden write 21 00 18', 'read of 15, which acts on its code alone']);
  });
});

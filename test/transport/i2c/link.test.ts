import { describe, expect, test } from 'vitest';
import { FspTwinsPro } from '../../../src/simulators/pmbus/real-supplies/captured.js';
import * as documented from '../../../src/simulators/pmbus/real-supplies/documented.js';
import { SupplySimulator } from '../../../src/simulators/pmbus/supply.js';
import { hexBytes } from '../../../src/util/text.js';
import { Bench, benchWith } from '../../drivers/pmbus/bench.js';
import { twoRails } from '../../drivers/pmbus/two-rails.js';

const supply = () => new SupplySimulator();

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

describe('a CP2112', () => {
  test('whose driver calls two missing acknowledgements timeouts loses nothing', async () => {
    const supply = await benchWith(documented.MeanWellRpb1600, { adapter: 'cp2112' }).run();
    let refusals = 2;
    supply.wire.fault = ({ sent }) => (sent[0] === 0x79 && refusals-- > 0 ? 'nack' : undefined);
    await supply.advance(3000);
    expect([supply.history('chip/status'), supply.history('chip/alarm/other_fault')]).toEqual([['online'], ['OFF']]);
    expect(refusals).toBeLessThan(0);
  });

  test('of the first revision is used through its SMBus calls', async () => {
    const fsp = await benchWith(FspTwinsPro, { adapter: 'cp2112-rev1' }).run();
    expect([fsp.get('voltage/vout1'), fsp.info('chip').details.pec]).toEqual(['12.205', false]);
  });
});

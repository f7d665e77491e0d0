import { describe, expect, test } from 'vitest';
import { allPages } from '../../../../src/simulators/pmbus/chip.js';
import { SupplySimulator } from '../../../../src/simulators/pmbus/supply.js';
import { Bench, converter } from '../bench.js';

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
    bench.chip.cell(allPages, 0x10).value = 0x80;
    await bench.run();
    expect(bench.cause).toMatch(/does not return to page 0.*"page_list: \[1\]"/);
    await bench.restart(bench.configWith({ page_list: [1] }));
    expect(bench.get('voltage/vout2')).toBe('5');
  });
});

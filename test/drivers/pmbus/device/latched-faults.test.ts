import { describe, expect, test } from 'vitest';
import { allPages } from '../../../../src/simulators/pmbus/chip.js';
import { SupplySimulator } from '../../../../src/simulators/pmbus/supply.js';
import { Bench, converter } from '../bench.js';

const supply = () => new SupplySimulator();
/** Its CLEAR_FAULTS clears every page. */
const oldTwoRails = converter([0, 1], (chip) => {
  const write = () => {
    for (const page of [allPages, ...chip.pages]) chip.latches(page).clearAll();
    return true;
  };
  chip.define(allPages, 0x03, { size: 0, write });
});

/** Collects what `observe` returns at the moment of each clear. */
function atEachClear(bench, observe) {
  const seen = [];
  bench.chip.onWrite = ({ kind }) => kind === 'clear' && seen.push(observe());
  return seen;
}

describe('a latched fault', () => {
  test.each([
    ['by its own bit from PMBus 1.2 on', supply, '0 7b: 20'],
    ['by CLEAR_FAULTS before that', converter(), '0 03:'],
  ])('is published, and only then cleared, %s', async (_, build, write) => {
    const bench = await new Bench(build).run();
    const { onWrite } = bench.chip;
    const seen = [];
    bench.writes.length = 0;
    bench.chip.onWrite = (event) => (onWrite(event), seen.push(bench.get('alarm/current_iout1_max')));
    bench.chip.set('current/iout1', 70);
    bench.chip.set('current/iout1', 20);
    await bench.advance(5000);
    expect(bench.history('chip/alarm/current_iout1_max')).toEqual(['OFF', 'ON', 'OFF']);
    expect([seen, bench.written('clear')]).toEqual([['ON'], [write]]);
    expect(bench.json('chip/event')).toMatchObject([
      { event_type: 'fault', status: ['page 0 STATUS_WORD 0x4000', 'page 0 STATUS_IOUT 0x20'] },
    ]);
  });

  test('stays on without a flicker while its cause lasts, and is reported once', async () => {
    const bench = await new Bench(supply).run();
    bench.chip.set('voltage/vin', 85);
    await bench.advance(5000);
    expect(bench.history('chip/alarm/voltage_vin_min')).toEqual(['OFF', 'ON']);
    expect(bench.json('chip/event')).toHaveLength(1);
  });

  test('waits in the chip while the broker is away', async () => {
    const bench = await new Bench(supply).run();
    bench.broker.stop();
    bench.chip.latches(0).latch(0x7c, 0x10);
    const seen = atEachClear(bench, () => bench.get('alarm/voltage_vin_lcrit'));
    await bench.advance(10_000);
    expect(seen).toEqual([]);
    bench.broker.start();
    await bench.until(() => seen.length > 0);
    expect(seen).toEqual(['ON']);
  });

  test('on another page, that came after the poll, is not erased by a clear of all pages', async () => {
    const bench = await new Bench(oldTwoRails).run();
    bench.chip.latches(0).latch(0x7b, 0x20);
    void bench.broker.messages
      .next('hwmon2mqtt/test/chip/alarm/current_iout1_max', 'ON')
      .then(() => bench.chip.latches(1).latch(0x7b, 0x20));
    await bench.advance(5000);
    expect(bench.history('chip/alarm/current_iout2_max')).toEqual(['OFF', 'ON', 'OFF']);
  });

  test('on a page that is excluded does not hold up the clearing of others', async () => {
    const bench = await new Bench(converter([0, 1])).run({ include: ['current/iout2'] });
    for (const page of [0, 1]) bench.chip.latches(page).latch(0x7b, 0x20);
    await bench.advance(5000);
    expect(bench.history('chip/alarm/current_iout2_max')).toEqual(['OFF', 'ON', 'OFF']);
  });

  test('whose register cannot be read still shows, and is kept', async () => {
    const bench = await new Bench(converter()).run();
    bench.chip.latches(0).latch(0x7b, 0x20);
    bench.wire.fault = ({ sent }) => (sent[0] === 0x7b ? 'nack' : undefined);
    await bench.advance(3000);
    expect(bench.all).toMatchObject({ 'alarm/current_iout1_max': 'None', 'alarm/any': 'ON' });
    expect(bench.chip.latches(0).get(0x7b)).toBe(0x20);
  });
});

describe('a fault from before the start', () => {
  test('reaches the broker before detection clears it, and shows in the first poll', async () => {
    const bench = new Bench(oldTwoRails);
    bench.chip.latches(1).latch(0x7b, 0x20);
    const seen = atEachClear(bench, () => bench.json('chip/event').flatMap(({ status }) => status));
    await bench.run();
    await bench.advance(3000);
    expect(seen[0]).toContain('page 1 STATUS_IOUT 0x20');
    expect(bench.history('chip/alarm/current_iout2_max')).toEqual(['ON', 'OFF']);
    expect(bench.json('chip/event')).toHaveLength(1);
  });

  test('is kept while there is no broker, and the chip is detected properly once there is', async () => {
    const bench = new Bench(converter([0], (chip) => (chip.absent = 'junk')));
    bench.chip.latches(0).latch(0x7b, 0x20);
    bench.broker.stop();
    await bench.run();
    await bench.advance(10_000);
    expect(bench.written('clear')).toEqual([]);
    bench.broker.start();
    await bench.until(() => bench.get('alarm/current_iout1_max') === 'OFF');
    expect(bench.history('chip/alarm/current_iout1_max')).toContain('ON');
    await bench.advance(60_000);
    expect(Object.keys(bench.readings).sort()).toEqual(['current/iout1', 'voltage/vin', 'voltage/vout1']);
  });
});

describe('with clearing turned off', () => {
  test('nothing is cleared until "clear_faults", which loses nothing that no poll has shown', async () => {
    const bench = new Bench(supply);
    bench.chip.latches(0).latch(0x7c, 0x10);
    await bench.run({ auto_clear: false, allow: ['clear_faults'] });
    await bench.poll();
    expect([bench.written('clear'), bench.get('alarm/voltage_vin_lcrit')]).toEqual([[], 'ON']);

    bench.chip.latches(0).latch(0x7b, 0x80);
    expect(await bench.command('clear_faults', 'PRESS')).toMatchObject({ ok: true });
    await bench.advance(3000);
    expect(bench.written('clear')).toEqual(['0 03:']);
    expect(bench.history('chip/alarm/current_iout1_crit')).toEqual(['OFF', 'ON', 'OFF']);
    expect(bench.get('alarm/any')).toBe('OFF');
  });
});

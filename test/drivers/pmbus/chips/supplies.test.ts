import { describe, expect, test } from 'vitest';
import { allPages } from '../../../../src/simulators/pmbus/chip.js';
import { FspTwinsPro } from '../../../../src/simulators/pmbus/real-supplies/captured.js';
import * as documented from '../../../../src/simulators/pmbus/real-supplies/documented.js';
import { Bench, benchWith, converter, valuesMatching } from '../bench.js';

describe('an FSP Twins Pro', () => {
  test.each([0x58, 0x59])('at %i has a fan, a duty and the mains frequency, and no switch', async (address) => {
    const fsp = await benchWith(FspTwinsPro, { address }).run();
    expect(fsp.readings).toEqual({
      ...{ 'voltage/vin': '122', 'current/iin': '0.609', 'power/pin': '74', 'fan/fan1': '4344' },
      ...{ 'voltage/vout1': '12.205', 'current/iout1': '5.352', 'power/pout1': '66' },
      ...{ 'temperature/temp1': '28', 'temperature/temp2': '36' },
    });
    expect(fsp.all).toMatchObject({ 'mains_frequency/input': '59', 'setting/pwm1': '0', 'flag/output_on': 'ON' });
    expect([fsp.get('setting/output1'), fsp.alarmsOn]).toEqual([undefined, []]);
  });

  test('ends an alarm although it drops the bit that is written back, and blames no other quantity', async () => {
    const fsp = await benchWith(FspTwinsPro).run();
    await fsp.poll();
    fsp.chip.latches(0).latch(0x7c, 0x20);
    await fsp.poll();
    expect(fsp.alarmsOn.sort()).toEqual(['alarm/any', 'alarm/voltage_vin_min']);
    expect(fsp.all).toMatchObject({ 'alarm/current_iin_alarm': 'OFF', 'alarm/power_pin_alarm': 'OFF' });
    await fsp.poll();
    expect([fsp.alarmsOn, fsp.written('clear')]).toEqual([[], ['0 03:']]);
  });

  test.each([
    [0x02, 'alarm/current_iin_alarm'],
    [0x01, 'alarm/power_pin_alarm'],
  ])('with %i in STATUS_INPUT has %s as its one general alarm', async (bit, alarm) => {
    const fsp = await benchWith(FspTwinsPro).run();
    fsp.chip.latches(0).setCondition(0x7c, bit, true);
    await fsp.poll();
    expect(fsp.alarmsOn.filter((key) => key.endsWith('_alarm'))).toEqual([alarm]);
  });

  test('that had no mains at the start never shows their frequency as a switching one', async () => {
    const fsp = benchWith(FspTwinsPro);
    fsp.chip.defineWords(0, { 0x88: 0, 0x95: 0 });
    await fsp.run();
    fsp.chip.defineWords(0, { 0x88: 0xf1e8, 0x95: 0xf0ec });
    await fsp.until(() => fsp.get('mains_frequency/input') === '59');
    expect(fsp.history('chip/frequency/switching')).not.toContain('0.059');
  });
});

describe('a Bel PFE3000', () => {
  const all = { vout1: '12', vout2: '12', vout3: '4', vout5: '12.25', vout6: '12.5', vout7: '11.75' };
  const first = (count) =>
    Object.fromEntries(
      Object.entries(all)
        .slice(0, count)
        .map(([name, volts]) => [`voltage/${name}`, volts]),
    );

  test.each([
    [{}, 3],
    [{ pages: 1 }, 1],
    [{ page_list: [0, 1, 2, 4, 5, 6] }, 6],
    [{ chip: 'pfe3000' }, 6],
  ])('that was left on page 6 is read with %j', async (listing, count) => {
    const bel = benchWith(documented.BelPfe3000);
    bel.chip.page = 6;
    await bel.run(listing);
    await bel.advance(3000);
    expect(valuesMatching(bel, /^voltage\/vout/)).toEqual(first(count));
    expect([bel.logged(/offline/), bel.alarmsOn]).toEqual([[], []]);
  });

  test('stays online when a reading fails on a page with no status', async () => {
    const bel = await benchWith(documented.BelPfe3000).run({ chip: 'pfe3000' });
    bel.wire.fault = ({ sent }) => (sent[0] === 0x8b && bel.chip.page === 5 ? 'nack' : undefined);
    await bel.poll();
    expect([bel.get('status'), bel.get('voltage/vout6'), bel.get('voltage/vout7')]).toEqual([
      'online',
      'None',
      '11.75',
    ]);
  });

  test("at an EEPROM's address is sent no page", async () => {
    const bel = benchWith(documented.BelPfe3000, { address: 0x50 });
    bel.chip.page = 6;
    await bel.run({ pages: 1 });
    expect([bel.get('status'), bel.writes]).toEqual(['offline', []]);
  });
});

describe('named supplies', () => {
  const limitsOf = (supply) =>
    Object.fromEntries(
      Object.entries(supply.info('chip').channels).flatMap(([key, { limits = {} }]) =>
        Object.keys(limits).length ? [[key, limits]] : [],
      ),
    );

  test('a BPA-RS600 has one fan, and no meaningless limit', async () => {
    const blutek = await benchWith(documented.BlutekBpaRs600).run({ chip: 'bpa-rs600' });
    expect(valuesMatching(blutek, /^fan|^voltage\/vin/)).toEqual({ 'fan/fan1': '5000', 'voltage/vin': '256' });
    expect(limitsOf(blutek)).toEqual({ 'temperature/temp1': { crit: 90 } });
  });

  test.each([1, 2])('a CFFPS of version %i is rated 2300 W', async (version) => {
    const ibm = await new Bench(() => new documented.IbmCffps(version)).run({ chip: 'cffps' });
    expect(limitsOf(ibm)).toEqual({ 'power/pout1': { rated_max: 2300 } });
  });

  test("each bit of a CFFPS's own status has its alarm", async () => {
    const ibm = await new Bench(() => new documented.IbmCffps(2)).run({ chip: 'cffps' });
    // prettier-ignore
    const alarms = ['fan_fan1_fault', 'temperature_temp1_crit', 'voltage_vout1_crit', 'voltage_vout1_lcrit', 'killed',
      'current_iout1_crit', 'auxiliary_rail', 'current_iout1_share'];
    for (const [bit, alarm] of alarms.entries()) {
      await ibm.poll();
      ibm.chip.latches(0).latch(0x80, 1 << bit);
      await ibm.poll();
      expect(ibm.alarmsOn.sort()).toEqual([`alarm/${alarm}`, 'alarm/any'].sort());
    }
  });

  test('a DPS-920AB has only the limits of its data sheet, and "limits: false" asks for none', async () => {
    const delta = await benchWith(documented.DeltaDps920ab).run({ chip: 'dps920ab' });
    expect(Object.keys(delta.readings)).toHaveLength(10);
    expect(limitsOf(delta)).toEqual({
      'voltage/vout1': { rated_min: 11.5, rated_max: 12.5 },
      'current/iout1': { max: 80, rated_max: 75 },
      'power/pout1': { rated_max: 920 },
    });
    delta.transfers.length = 0;
    await delta.restart(delta.configWith({ readings: ['vin', 'vout', 'iout'], limits: false }));
    expect([limitsOf(delta), delta.transfers.filter((transfer) => /^r (4|5|a[0-7])/.test(transfer))]).toEqual([{}, []]);
  });

  test.each([
    ['YH-5151E', { 'voltage/vout1': '12', 'voltage/vout17': '5', 'voltage/vout18': '3.25' }],
    ['YM-2151E', { 'voltage/vin': '230', 'voltage/vout1': '12', 'voltage/vout33': '5' }],
  ])('an FSP %s has its rails and no limit', async (model, volts) => {
    const fsp = await new Bench(() => new documented.Fsp3y(model)).run({ chip: model.replace('-', '') });
    expect(valuesMatching(fsp, /^voltage/)).toEqual(volts);
    expect(limitsOf(fsp)).toEqual({});
  });

  test('an early LTC2978 is taken', async () => {
    const build = converter([0, 1, 2, 3, 4, 5, 6, 7], (chip) => chip.defineWords(allPages, { 0xe7: 0x0112 }));
    expect((await new Bench(build).run({ chip: 'ltc2978' })).get('voltage/vout8')).toBe('12');
  });
});

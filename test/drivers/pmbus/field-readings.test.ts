import { describe, expect, test } from 'vitest';
import { common } from '../../../src/simulators/pmbus/chip.js';
import { FspTwinsPro, SupermicroPws441 } from '../../../src/simulators/pmbus/field/captured.js';
import * as documented from '../../../src/simulators/pmbus/field/documented.js';
import { linear } from '../../../src/simulators/pmbus/scales.js';
import { Bench, converter } from './bench.js';

const bench = (Supply, options) => new Bench(() => new Supply(), options);
const named = ({ all }, pattern) => Object.fromEntries(Object.entries(all).filter(([key]) => pattern.test(key)));
const plain = {
  'voltage/vin': '230',
  'voltage/vout1': '12',
  'current/iout1': '20',
  'power/pout1': '240',
  'temperature/temp1': '31',
};

describe('an FSP Twins Pro', () => {
  test.each([0x58, 0x59])('at %i has a fan, a duty and the mains frequency, and no switch', async (address) => {
    const fsp = await bench(FspTwinsPro, { address }).run();
    expect(fsp.readings).toEqual({
      ...{ 'voltage/vin': '122', 'current/iin': '0.609', 'power/pin': '74', 'fan/fan1': '4344' },
      ...{ 'voltage/vout1': '12.205', 'current/iout1': '5.352', 'power/pout1': '66' },
      ...{ 'temperature/temp1': '28', 'temperature/temp2': '36' },
    });
    expect(fsp.all).toMatchObject({ 'mains_frequency/input': '59', 'setting/pwm1': '0', 'flag/output_on': 'ON' });
    expect([fsp.get('setting/output1'), fsp.alarmsOn]).toEqual([undefined, []]);
  });

  test('ends an alarm although it drops the bit that is written back, and blames no other quantity', async () => {
    const fsp = await bench(FspTwinsPro).run();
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
    const fsp = await bench(FspTwinsPro).run();
    fsp.chip.latches(0).cause(0x7c, bit, true);
    await fsp.poll();
    expect(fsp.alarmsOn.filter((key) => key.endsWith('_alarm'))).toEqual([alarm]);
  });

  test('that had no mains at the start never shows their frequency as a switching one', async () => {
    const fsp = bench(FspTwinsPro);
    fsp.chip.words(0, { 0x88: 0, 0x95: 0 });
    await fsp.run();
    fsp.chip.words(0, { 0x88: 0xf1e8, 0x95: 0xf0ec });
    await fsp.until(() => fsp.get('mains_frequency/input') === '59');
    expect(fsp.history('chip/frequency/switching')).not.toContain('0.059');
  });
});

test('with no STATUS_INPUT, an input fault is an other fault, and blamed on neither current nor power', async () => {
  const build = converter([0], (chip) => {
    chip.words(0, { 0x89: linear.word(5), 0x97: linear.word(250) });
    chip.define(common, 0x7c, undefined);
  });
  const chip = await new Bench(build).run();
  const alarms = () => ['current_iin_alarm', 'power_pin_alarm', 'other_fault'].map((name) => chip.get(`alarm/${name}`));
  expect(alarms()).toEqual(['OFF', 'OFF', 'OFF']);
  chip.chip.latches(0).cause(0x7c, 0x20, true);
  await chip.poll();
  expect(alarms()).toEqual(['None', 'None', 'ON']);
});

test.each([
  [48, 59, '0.059'],
  [230, 180, '0.18'],
])('at %i V, a frequency of %i is that of the converter', async (volts, kilohertz, shown) => {
  const chip = await new Bench(
    converter([0], (chip) => chip.words(0, { 0x88: linear.word(volts), 0x95: kilohertz })),
  ).run();
  expect(chip.get('frequency/switching')).toBe(shown);
  const entities = Object.values(chip.discovery('chip').components);
  expect(entities.find(({ name }) => name === 'Switching frequency').suggested_display_precision).toBe(3);
});

describe('a VOUT_MODE that fails its probe', () => {
  test.each(['pi', 'intel'])('is believed on a Supermicro PWS-441P-1H, through a %s', async (adapter) => {
    const supermicro = await bench(SupermicroPws441, { address: 0x3c, adapter }).run();
    expect(supermicro.readings).toEqual({
      ...{ 'voltage/vin': '241', 'voltage/vout1': '12.199', 'current/iout1': '2.188', 'temperature/temp1': '33' },
      ...{ 'fan/fan1': '3040', 'power/pout1': '26', 'power/pin': '47' },
    });
    expect([supermicro.get('setting/pwm1'), supermicro.info('chip').details.pec]).toEqual(['30', true]);
  });

  test.each([{}, { chip: 'pfe1100' }])('is believed on a Bel PFE1100 (%j)', async (listing) => {
    const bel = await bench(documented.BelPfe1100).run(listing);
    expect([bel.readings, bel.alarmsOn]).toEqual([plain, []]);
  });

  test('is not believed against power and current, and the advice names no exponent to try', async () => {
    const supermicro = bench(SupermicroPws441);
    supermicro.chip.cell(common, 0x20).value = 0x18;
    await supermicro.run();
    expect(supermicro.get('voltage/vout1')).toBe('None');
    expect(supermicro.logged(/vout1 is None/)).toEqual([
      expect.stringMatching(/"vout_exponent"\D*from the data sheet\D*$/),
    ]);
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
    const bel = bench(documented.BelPfe3000);
    bel.chip.page = 6;
    await bel.run(listing);
    await bel.advance(3000);
    expect(named(bel, /^voltage\/vout/)).toEqual(first(count));
    expect([bel.logged(/offline/), bel.alarmsOn]).toEqual([[], []]);
  });

  test('stays online when a reading fails on a page with no status', async () => {
    const bel = await bench(documented.BelPfe3000).run({ chip: 'pfe3000' });
    bel.wire.fault = ({ sent }) => (sent[0] === 0x8b && bel.chip.page === 5 ? 'nack' : undefined);
    await bel.poll();
    expect([bel.get('status'), bel.get('voltage/vout6'), bel.get('voltage/vout7')]).toEqual([
      'online',
      'None',
      '11.75',
    ]);
  });

  test("at an EEPROM's address is sent no page", async () => {
    const bel = bench(documented.BelPfe3000, { address: 0x50 });
    bel.chip.page = 6;
    await bel.run({ pages: 1 });
    expect([bel.get('status'), bel.writes]).toEqual(['offline', []]);
  });
});

test('a Mean Well RPB-1600 has two fans and no FAN_CONFIG, and all ones is no fan', async () => {
  const meanWell = bench(documented.MeanWellRpb1600);
  meanWell.chip.words(0, { 0x92: 0xffff });
  await meanWell.run();
  expect(named(meanWell, /^fan|^setting.*(fan|pwm)/)).toEqual({ 'fan/fan1': '6400', 'fan/fan2': '6400' });
});

describe('inputs by page', () => {
  const phase = ['vin', 'iin'];
  test.each([
    {},
    { chip: 'shp-30k' },
    { page_readings: { 0: [...phase, 'vout', 'iout', 'fan1'], 1: phase, '0x02': phase } },
  ])('a Mean Well SHP-30K has three phases and one output (%j)', async (listing) => {
    expect((await bench(documented.MeanWellShp30k).run(listing)).readings).toEqual({
      ...{ 'voltage/vin': '398', 'voltage/vin2': '400', 'voltage/vin3': '402' },
      ...{ 'current/iin': '28', 'current/iin2': '29', 'current/iin3': '30' },
      ...{ 'voltage/vout1': '380', 'current/iout1': '50', 'fan/fan1': '6400' },
    });
  });

  test('a page may be written as a data sheet has it, in capitals', async () => {
    const chip = await new Bench(converter([0, 0x1a])).run({ page_readings: { 0: ['vin'], '0x1A': ['vout'] } });
    expect(chip.readings).toEqual({ 'voltage/vin': '48', 'voltage/vout27': '12' });
  });

  test('an input that every page repeats is shown once, although it wanders', async () => {
    let reads = 0;
    const wandering = () => [[229, 231, 230, 232, 228][reads++ % 5], 0];
    const build = converter([0, 1], (chip) =>
      [0, 1].forEach((page) => chip.define(page, 0x88, { size: 2, read: wandering })),
    );
    const chip = await new Bench(build).run();
    expect(Object.keys(named(chip, /^voltage/))).toEqual(['voltage/vin', 'voltage/vout1', 'voltage/vout2']);
  });

  test('a converter with two inputs keeps two outputs that read alike', async () => {
    const chip = await new Bench(converter([0, 1], (chip) => chip.words(1, { 0x88: linear.word(24) }))).run();
    expect(named(chip, /^voltage/)).toEqual({
      'voltage/vin': '48',
      'voltage/vin2': '24',
      'voltage/vout1': '12',
      'voltage/vout2': '12',
    });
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
    const blutek = await bench(documented.BlutekBpaRs600).run({ chip: 'bpa-rs600' });
    expect(named(blutek, /^fan|^voltage\/vin/)).toEqual({ 'fan/fan1': '5000', 'voltage/vin': '256' });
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
    const delta = await bench(documented.DeltaDps920ab).run({ chip: 'dps920ab' });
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
    expect(named(fsp, /^voltage/)).toEqual(volts);
    expect(limitsOf(fsp)).toEqual({});
  });

  test('an early LTC2978 is taken', async () => {
    const build = converter([0, 1, 2, 3, 4, 5, 6, 7], (chip) => chip.words(common, { 0xe7: 0x0112 }));
    expect((await new Bench(build).run({ chip: 'ltc2978' })).get('voltage/vout8')).toBe('12');
  });
});

test('a supply with no status register is read, shows no alarm, is sent nothing, and is missed when it goes', async () => {
  const supply = await bench(documented.SupplyWithoutStatus).run();
  await supply.advance(3000);
  expect([supply.readings, named(supply, /^(alarm\/(?!any)|flag|text)/)]).toEqual([plain, {}]);
  expect(supply.transfers.filter((transfer) => transfer.startsWith('w'))).toEqual([]);
  expect(supply.logged(/has no status register/)).toHaveLength(1);
  supply.wire.remove();
  await supply.until(() => /stopped answering/.test(supply.cause));
});

test('an HP DPS-1200FB that answers 0x55 is named, and is sent nothing', async () => {
  const hp = await bench(documented.HpDps1200fb).run();
  expect([hp.get('status'), hp.cause]).toEqual([
    'offline',
    expect.stringMatching(/answered with 0x55.*HP common-slot/),
  ]);
});

describe('a CP2112', () => {
  test('whose driver calls two missing acknowledgements timeouts loses nothing', async () => {
    const supply = await bench(documented.MeanWellRpb1600, { adapter: 'cp2112' }).run();
    let refusals = 2;
    supply.wire.fault = ({ sent }) => (sent[0] === 0x79 && refusals-- > 0 ? 'nack' : undefined);
    await supply.advance(3000);
    expect([supply.history('chip/status'), supply.history('chip/alarm/other_fault')]).toEqual([['online'], ['OFF']]);
    expect(refusals).toBeLessThan(0);
  });

  test('of the first revision is used through its SMBus calls', async () => {
    const fsp = await bench(FspTwinsPro, { adapter: 'cp2112-rev1' }).run();
    expect([fsp.get('voltage/vout1'), fsp.info('chip').details.pec]).toEqual(['12.205', false]);
  });
});

describe('with no PEC', () => {
  const giving = (words) => {
    const supermicro = bench(SupermicroPws441);
    const read = () => [0x66, words.shift() ?? 0x18];
    return { supermicro, install: () => supermicro.chip.define(0, 0x8b, { size: 2, read }) };
  };

  test.each([
    ['a lone wild reading is not published', [0x98], ['12.199']],
    ['nor are two that differ', [0x98, 0x08], ['12.199']],
    ['a true step is, in the same poll', [0x08, 0x08], ['12.199', '4.199', '12.199']],
  ])('%s', async (_, words, history) => {
    const { supermicro, install } = giving(words);
    await supermicro.run({ pec: 'off' });
    install();
    await supermicro.advance(3000);
    expect(supermicro.history('chip/voltage/vout1')).toEqual(history);
  });

  test('the first reading is not believed alone either', async () => {
    const { supermicro, install } = giving([0x18, 0x98]);
    install();
    await supermicro.run({ pec: 'off' });
    expect(supermicro.history('chip/voltage/vout1')).toEqual(['12.199']);
  });
});

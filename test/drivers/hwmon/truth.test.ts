import { describe, expect, test } from 'vitest';
import { channelFiles } from '../../../src/simulators/desktop.js';
import { entities, startChip } from './support.js';

const isEnabled = (rig, key) => entities(rig, 'chip')[key].enabled_by_default !== false;
const limitsOf = (rig, key) => rig.info('chip').channels[key].limits;

/** What is published for `key` after each of these raw readings of `file`. */
async function follow({ rig, chip }, file, key, raws) {
  const shown = [];
  for (const raw of raws) {
    chip.set({ [file]: raw });
    await rig.advance(1000);
    shown.push(rig.value(`chip/${key}`));
  }
  return shown;
}

describe('no false alarm', () => {
  test.each([
    ['it8728', 'in5', { input: 3060, min: 0, max: 3060 }],
    ['it8686', 'in7', { input: 6120, min: 0, max: 6120 }],
    ['f71882fg', 'in1', { input: 2040, max: 2040 }],
    ['emc6d103', 'in4', { input: 0, min: 0, max: 15_938 }],
    ['nct6796', 'in0', { input: 1960, min: 0, max: 1744 }],
    ['it8620', 'temp2', { input: 44_000, min: 0, max: 127_000 }],
    ['it8620', 'temp2', { input: 44_000, min: -70_000, max: -3000 }],
  ])('%s: %s with %j', async (name, stem, items) => {
    const { rig } = await startChip({ name, ...channelFiles(stem, { ...items, alarm: 1 }) });
    expect(rig.history('chip/alarm/any')).toEqual(['OFF']);
    expect(Object.values(rig.info('chip').channels)[0].limits?.max).toBeUndefined();
  });

  test.each([
    ['f71869a', { alarm: 1 }],
    ['it8718', { min: 10, alarm: 1 }],
    ['w83627dhg', { min: 10_546, alarm: 1 }],
  ])('on %s, a header with %j is no problem until a fan has turned there', async (name, items) => {
    const started = await startChip({ name, ...channelFiles('fan2', { input: 0, ...items }) });
    expect(started.rig.history('chip/alarm/any')).toEqual(['OFF']);
    started.chip.set({ fan2_alarm: 0 });
    expect(await follow(started, 'fan2_input', 'alarm/any', [11_000])).toEqual(['OFF']);
    started.chip.set({ fan2_alarm: 1 });
    expect(await follow(started, 'fan2_input', 'alarm/any', [0])).toEqual(['ON']);
  });

  test('a maximum at full scale is meant if someone set the minimum', async () => {
    const files = channelFiles('in0', { input: 700, min: 800, max: 1744, alarm: 1 });
    const { rig } = await startChip({ name: 'nct6796', ...files });
    expect(rig.value('chip/alarm/any')).toBe('ON');
  });

  const inverted = (stem) => channelFiles(stem, { input: 1500, min: 2400, max: 300, alarm: 1 });
  const inOrder = channelFiles('in4', { input: 1500, min: 1900, max: 2500, alarm: 1 });

  test.each([
    ['it8613', ['in0'], 'OFF'],
    ['lm78', ['in0', 'in1'], 'OFF'],
    ['lm78', ['in0'], 'ON'],
  ])('on %s, inverted limits on %j leave an alarm of ordered ones %s', async (name, stems, any) => {
    const { rig } = await startChip(Object.assign({ name }, inOrder, ...stems.map(inverted)));
    expect(rig.value('chip/alarm/any')).toBe(any);
  });

  test('a limit that is set through the bridge counts among random ones', async () => {
    const options = { writable: /_min$/, listing: { allow: ['in4_min'] } };
    const { rig } = await startChip({ name: 'it8613', ...inOrder, ...inverted('in0') }, options);
    await rig.set('chip', 'in4_min', 1.8);
    await rig.advance(1000);
    expect([limitsOf(rig, 'voltage/in4'), rig.value('chip/alarm/any')]).toEqual([{ min: 1.8 }, 'ON']);
  });

  test.each([
    { max: 80_000, crit: 100_000 },
    { max: 0, crit: 90_000 },
  ])('a bit is believed only near the limits %j, which nobody set', async (limits) => {
    const started = await startChip({
      name: 'nct6793',
      ...channelFiles('temp1', { input: 33_000, alarm: 1, ...limits }),
    });
    expect(started.rig.history('chip/alarm/any')).toEqual(['OFF']);
    expect(await follow(started, 'temp1_input', 'alarm/any', [86_000, 35_000])).toEqual(['ON', 'OFF']);
  });

  test('a latch that was on at the start is no problem, and one that comes on is', async () => {
    const core = (number, crit_alarm) => channelFiles(`temp${number}`, { input: 50_000, crit: 100_000, crit_alarm });
    const started = await startChip({ name: 'coretemp', ...core(1, 1), ...core(2, 0) });
    expect(await follow(started, 'temp2_crit_alarm', 'alarm/any', [0, 1])).toEqual(['OFF', 'ON']);
  });
});

describe('no missed alarm', () => {
  test('a temperature at its critical limit is a problem with no alarm file, and is named', async () => {
    const hotSpot = channelFiles('temp2', { label: 'junction', input: 70_000, crit: 110_000 });
    const started = await startChip({ name: 'amdgpu', ...hotSpot });
    expect(await follow(started, 'temp2_input', 'alarm/any', [109_000, 110_000, 90_000])).toEqual(['OFF', 'ON', 'OFF']);
    expect(started.rig.history('chip/text/alarm_causes')).toEqual(['OK', 'Hot spot temperature is critical', 'OK']);
  });

  test.each(['100ms', '5s', '1h'])("a Pi's under-voltage is caught at an interval of %s", async (interval) => {
    const { rig, chip } = await startChip({ name: 'rpi_volt', in0_lcrit_alarm: 0 }, { listing: { interval } });
    expect(entities(rig, 'chip')['alarm/voltage_in0_lcrit']).toMatchObject({ name: 'Under-voltage' });
    expect(isEnabled(rig, 'alarm/voltage_in0_lcrit')).toBe(true);
    for (const pause of [1300, 2700]) {
      await rig.advance(pause);
      chip.set({ in0_lcrit_alarm: 1 });
      await rig.advance(2000);
      chip.set({ in0_lcrit_alarm: 0 });
      await rig.advance(55_000);
      expect(rig.values('chip')).toMatchObject({ 'alarm/any': 'ON', 'text/alarm_causes': 'Under-voltage' });
      await rig.advance(7000);
      expect(rig.value('chip/alarm/any')).toBe('OFF');
    }
  });

  test('a fan that is dead from the start still raises the alarm of a minimum that someone set', async () => {
    const { rig } = await startChip({ name: 'nct6798', ...channelFiles('fan1', { input: 0, min: 400, alarm: 1 }) });
    expect(rig.value('chip/alarm/any')).toBe('ON');
  });

  test("a supply's fan that is dead from the start raises its alarm with no minimum", async () => {
    const { rig } = await startChip({ name: 'dps920ab', ...channelFiles('fan1', { input: 0, alarm: 1 }) });
    expect(rig.value('chip/alarm/any')).toBe('ON');
  });

  test("a minimum temperature at full scale does not make a chip's other limits random", async () => {
    const { rig } = await startChip({
      name: 'it8718',
      ...channelFiles('temp2', { input: 31_000, min: 127_000, max: 70_000, alarm: 0 }),
      ...channelFiles('fan1', { input: 0, min: 600, alarm: 1 }),
    });
    expect([limitsOf(rig, 'fan/fan1'), rig.value('chip/alarm/any')]).toEqual([{ min: 600 }, 'ON']);
  });
});

describe('open inputs', () => {
  test.each([
    ['thinkpad', 0, '0'],
    ['amdgpu', 0, '0'],
    ['asusec', -40_000, '-40'],
    ['nct6798', -1000, '-1'],
    ['applesmc', 0, '0'],
    // The ends of the scale mean that the probe has come off.
    ['applesmc', -127_000, 'None'],
    ['nct6798', -62_000, 'None'],
    ['nct6798', 127_500, 'None'],
  ])('on %s, %d is None and disabled, and after a real value %s', async (name, raw, later) => {
    const started = await startChip({ name, temp1_input: raw });
    const { rig } = started;
    const channel = () => entities(rig, 'chip')['temperature/temp1'];
    expect([rig.value('chip/temperature/temp1'), channel().enabled_by_default]).toEqual(['None', false]);
    expect(await follow(started, 'temp1_input', 'temperature/temp1', [3000, raw, raw])).toEqual(['3', later, later]);
    await rig.advance(3000);
    expect(channel().enabled_by_default).toBeUndefined();
  });

  test("a DS18B20's 85 counts only where it was nearly that hot", async () => {
    const started = await startChip({ name: 'w1_slave_temp', temp1_input: 85_000 });
    const raws = [85_000, 19_250, 85_000, 85_000, 19_312, 83_500, 85_000];
    expect((await follow(started, 'temp1_input', 'temperature/temp1', raws)).join(' ')).toBe(
      'None 19.25 None None 19.312 83.5 85',
    );
  });

  test('a Super I/O input that has always been at 100 °C or more is no problem until it has been cooler', async () => {
    const files = channelFiles('temp1', { input: 112_000, max: 80_000, crit: 100_000, alarm: 1 });
    const started = await startChip({ name: 'nct6798', ...files });
    expect(started.rig.value('chip/temperature/temp1')).toBe('112');
    expect(started.rig.info('chip').channels['temperature/temp1'].ignored).toBe(true);
    expect(isEnabled(started.rig, 'temperature/temp1')).toBe(false);
    const raws = [127_000, 100_000, 45_000, 101_000];
    expect(await follow(started, 'temp1_input', 'alarm/any', raws)).toEqual(['OFF', 'OFF', 'OFF', 'ON']);
  });

  test('an input that cannot be read, and a fan that has never turned with its header, start disabled', async () => {
    const files = { name: 'nct6798', temp1_input: 1, fan1_input: 0, pwm1: 90, fan2_input: 700, pwm2: 90 };
    const { rig } = await startChip(files, { prepare: (chip) => chip.fail('temp1_input', 'ENODATA') });
    expect(Object.keys(rig.values('chip')).filter((key) => isEnabled(rig, key))).toEqual(['fan/fan2', 'duty/pwm2']);
    expect(rig.value('chip/fan/fan1')).toBe('0');
  });

  test('an open input with a critical limit gives no alarm that is unknown for ever', async () => {
    const { rig } = await startChip({ name: 'amdgpu', temp1_input: 50_000, temp3_input: 0, temp3_crit: 105_000 });
    expect(rig.value('chip/alarm/any')).toBeUndefined();
  });

  test("a sleeping card's inputs start enabled", async () => {
    const { rig } = await startChip({ name: 'amdgpu', temp1_input: 0, 'device/power/runtime_status': 'suspended' });
    expect(isEnabled(rig, 'temperature/temp1')).toBe(true);
  });
});

describe('units', () => {
  test("an INA3221's shunts are in microvolts", async () => {
    const { rig } = await startChip({ name: 'ina3221', in3_input: 11_992, in6_input: 2440, in7_input: -40 });
    expect(rig.values('chip')).toEqual({
      'voltage/in3': '11.992',
      'voltage/in6': '0.00244',
      'voltage/in7': '-0.00004',
    });
  });

  test('what Aquacomputer puts in fan files has its own unit', async () => {
    const labels = ['Pump speed', 'Flow speed [dL/h]', 'Conductivity [nS/cm]', 'Pressure [ubar]'];
    const files = labels.map((label, at) => channelFiles(`fan${at + 1}`, { label, input: at < 3 ? 1873 : -51_500 }));
    const { rig } = await startChip(Object.assign({ name: 'd5next' }, ...files));
    const shown = Object.entries(entities(rig, 'chip')).map(
      ([key, entity]) => `${key} ${rig.value(`chip/${key}`)} ${entity.unit_of_measurement}`,
    );
    expect(shown).toEqual([
      'fan/pump_speed 1873 rpm',
      'flow/flow 187.3 L/h',
      'text/conductivity 1873 nS/cm',
      'text/pressure -51.5 mbar',
    ]);
  });

  test.each([
    ['nct6687.2592', { lowest: 29, highest: 61 }],
    ['nct6683.2592', { limits: { min: 29, max: 61 } }],
  ])("an nct6687's min and max under the driver of %s are %j", async (device, expected) => {
    const files = { name: 'nct6687', ...channelFiles('temp1', { input: 40_000, min: 29_000, max: 61_000 }) };
    const { rig } = await startChip(files, { device: `platform/${device}` });
    expect(rig.info('chip').channels['temperature/temp1']).toEqual({ label: 'Temperature', unit: '°C', ...expected });
  });

  test('a counter gives watts, and one wild reading gives neither watts nor energy', async () => {
    let wild = false;
    const prepare = (chip) => {
      chip.file('energy1_input').onAccess = () =>
        chip.set({ energy1_input: wild ? 9e17 : Math.round(4e9 + 72_000 * performance.now()) });
    };
    const { rig } = await startChip({ name: 'i915', energy1_input: 0 }, { prepare });
    expect(isEnabled(rig, 'power/energy1')).toBe(true);
    await rig.advance(20_000);
    wild = true;
    await rig.advance(1000);
    wild = false;
    await rig.advance(29_000);
    await rig.stop();
    expect(rig.history('chip/power/energy1')).toEqual(['None', '72', 'None', '72', 'None']);
    expect(Number(rig.value('chip/energy/energy1'))).toBeCloseTo((72 * 50) / 3.6e6, 4);
  });
});

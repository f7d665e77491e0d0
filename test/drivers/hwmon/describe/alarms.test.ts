import { describe, expect, test } from 'vitest';
import { channelFiles } from '../../../../src/simulators/desktop.js';
import { entities, startChip } from '../support.js';
import { isEnabled, publishedValues } from './support.js';

const limitsOf = (rig, key) => rig.info('chip').channels[key].limits;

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
    expect(await publishedValues(started, 'fan2_input', 'alarm/any', [11_000])).toEqual(['OFF']);
    started.chip.set({ fan2_alarm: 1 });
    expect(await publishedValues(started, 'fan2_input', 'alarm/any', [0])).toEqual(['ON']);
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
  ])('with the limits %j, a bit is believed only past the critical one', async (limits) => {
    const started = await startChip({
      name: 'nct6793',
      ...channelFiles('temp1', { input: 33_000, alarm: 1, ...limits }),
    });
    expect(started.rig.history('chip/alarm/any')).toEqual(['OFF']);
    expect(await publishedValues(started, 'temp1_input', 'alarm/any', [86_000, 101_000, 35_000])).toEqual([
      'OFF',
      'ON',
      'OFF',
    ]);
  });

  test('a thermistor pin that floats around the critical limit is no problem', async () => {
    const files = channelFiles('temp2', { label: 'CPUTIN', input: 96_000, max: 80_000, crit: 100_000, alarm: 1 });
    const started = await startChip({ name: 'nct6779', ...files });
    expect(await publishedValues(started, 'temp2_input', 'alarm/any', [97_500, 102_000])).toEqual(['OFF', 'OFF']);
  });

  const i2c = 'platform/soc/i2c-1/1-004c';

  test('a DDR5 module is no problem until its critical limit, unless someone chose a maximum', async () => {
    const files = channelFiles('temp1', { input: 61_000, min: 0, max: 55_000, crit: 85_000, max_alarm: 1 });
    const options = { device: i2c, writable: /_max$/, listing: { allow: ['temp1_max'] } };
    const started = await startChip({ name: 'spd5118', ...files }, options);
    expect(await publishedValues(started, 'temp1_input', 'alarm/any', [84_000, 85_000, 60_000])).toEqual([
      'OFF',
      'ON',
      'OFF',
    ]);
    await started.rig.set('chip', 'temp1_max', 55);
    await started.rig.advance(1000);
    expect(started.rig.value('chip/alarm/any')).toBe('ON');
  });

  test.each([
    ['adt7461', i2c, { min: -64_000, max: 21_000, crit: 46_000 }, 'OFF'],
    ['acme_ec', undefined, { crit: 18_000 }, 'OFF'],
    ['eth0', undefined, { lcrit: 0, min: 10_000, max: 60_000, crit: 70_000 }, 'OFF'],
    ['eth0', undefined, { crit: 70_000 }, 'ON'],
    // A probe in a refrigerator.
    ['adt7410', i2c, { min: 2000, max: 6000, crit: 9000 }, 'ON'],
  ])('%s on %s at 75 °C with %j has alarm/any %s', async (name, device, limits, any) => {
    const { rig } = await startChip({ name, ...channelFiles('temp1', { input: 75_000, ...limits }) }, { device });
    expect(rig.history('chip/alarm/any')).toEqual([any]);
  });

  test('a latch that was on at the start is no problem, and one that comes on is', async () => {
    const core = (number, crit_alarm) => channelFiles(`temp${number}`, { input: 50_000, crit: 100_000, crit_alarm });
    const started = await startChip({ name: 'coretemp', ...core(1, 1), ...core(2, 0) });
    expect(await publishedValues(started, 'temp2_crit_alarm', 'alarm/any', [0, 1])).toEqual(['OFF', 'ON']);
  });
});

describe('no missed alarm', () => {
  test('a temperature at its critical limit is a problem with no alarm file, and is named', async () => {
    const hotSpot = channelFiles('temp2', { label: 'junction', input: 70_000, crit: 110_000 });
    const started = await startChip({ name: 'amdgpu', ...hotSpot });
    expect(await publishedValues(started, 'temp2_input', 'alarm/any', [109_000, 110_000, 90_000])).toEqual([
      'OFF',
      'ON',
      'OFF',
    ]);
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

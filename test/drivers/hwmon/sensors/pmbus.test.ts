import { describe, expect, test } from 'vitest';
import { channelFiles } from '../../../../src/simulators/desktop.js';
import { startChip } from '../support.js';

const writable = /\d_(l?crit|min|max|cap)$/;

describe('a PMBus supply', () => {
  const files = {
    ...channelFiles('in1', { label: 'vin', input: 230_000, max: 264_000 }),
    ...channelFiles('in3', { label: 'vout2', input: 12_000, lcrit: 10_500, crit: 13_000, rated_max: 13_500 }),
    ...channelFiles('curr2', { label: 'iout1', input: 20_000, max: 50_000 }),
    ...channelFiles('power1', { label: 'pout1', input: 240e6, cap: 700e6, rated_max: 750e6 }),
    ...channelFiles('temp1', { input: 40_000, crit: 100_000 }),
  };
  const start = (allow) => startChip(files, { writable, listing: { allow } });

  test("has the direct driver's settings and total", async () => {
    const { rig } = await start([]);
    const names = ['iout1_max', 'pout1_cap', 'temp1_crit', 'vin_max', 'vout2_crit', 'vout2_lcrit'];
    expect(Object.keys(rig.info('chip').settings).sort()).toEqual(names);
    expect(rig.values('chip')).toMatchObject({ 'setting/vout2_crit': '13', 'energy/pout1': '0' });
  });

  test('has a setting written to its file, and never shows the old value after a failure', async () => {
    const { rig, chip, writes } = await start(['*', 'vout2_crit']);
    expect(await rig.set('chip', 'iout1_max', 45)).toMatchObject({ ok: true, value: 45 });
    expect(await rig.set('chip', 'vout2_crit', 13.2)).toMatchObject({ ok: true, value: 13.2 });
    expect(writes).toEqual(['curr2_max=45000', 'in3_crit=13200']);
    await rig.advance(1000);
    chip.fail('curr2_max', 'EIO');
    await rig.set('chip', 'iout1_max', 40);
    await rig.advance(2000);
    expect(rig.history('chip/setting/iout1_max')).toEqual(['50', '45', 'None']);
  });

  test.each([
    [['*'], 'vout2_crit', 13.2, /by its full name/],
    [['vout*'], 'vout2_lcrit', 11, /by its full name/],
    [['*'], 'pout1_cap', 600, /by its full name/],
    [['in3_crit'], 'vout2_crit', 13.2, /not allowed/],
    [['in3_crit'], 'in3_crit', 13.2, /no setting/],
    [['vout2_crit'], 'vout2_crit', 14, /beyond the rating of vout2, which is 13.5 V/],
    [['vout2_crit'], 'vout2_crit', 11.9, /vout2 is 12 V now/],
    [['vout2_lcrit'], 'vout2_lcrit', 12, /would trip at once/],
    [['temp1_crit'], 'temp1_crit', 35, /would trip at once/],
  ])('with allow %j, refuses %s = %d', async (allow, setting, value, error) => {
    const { rig, writes } = await start(allow);
    expect((await rig.set('chip', setting, value)).error).toMatch(error);
    expect(writes).toEqual([]);
  });
});

test('two kinds of channel with one label keep their settings apart', async () => {
  const files = {
    ...channelFiles('in1', { label: 'vin', input: 12_000, max: 13_000 }),
    ...channelFiles('curr1', { label: 'vin', input: 1000, max: 2000 }),
  };
  const { rig } = await startChip(files, { writable });
  expect(rig.values('chip')).toMatchObject({ 'setting/vin_max': '13', 'setting/curr1_max': '2' });
});

describe.each([
  ['Linux 6.1', 1000],
  ['a fixed kernel', 1],
])("a MAX31785's voltages under %s", (_, factor) => {
  /** The chip's words count millivolts. */
  const rail = (stem, label, words) =>
    channelFiles(stem, {
      label,
      ...Object.fromEntries(Object.entries(words).map(([at, word]) => [at, word * factor])),
    });
  const start = (files) => startChip({ name: 'max31785', ...files }, { writable, listing: { allow: ['*'] } });

  test('are read and written in volts', async () => {
    const { rig, writes } = await start({
      ...rail('in1', 'vout18', { input: 3, crit: 0x7fff }),
      ...rail('in2', 'vout19', { input: 0x0d89, min: 3000, max: 0x7fff }),
      ...rail('in3', 'vout20', { input: 12_000 }),
    });
    expect(rig.history('chip/voltage/+')).toEqual(['0.003', '3.465', '12']);
    expect(rig.info('chip').channels['voltage/vout19'].limits).toEqual({ min: 3 });
    expect(await rig.set('chip', 'vout19_max', 3.6)).toMatchObject({ ok: true, value: 3.6 });
    expect((await rig.set('chip', 'vout19_max', 33)).ok).toBe(false);
    expect(writes).toEqual([`in2_max=${3600 * factor}`]);
  });

  test('are None, and not written, while every number could be either', async () => {
    const { rig, chip, writes } = await start({
      in1_label: 'vout18',
      in1_input: 12_000,
      in1_max: 11_000,
      in1_max_alarm: 1,
    });
    expect(rig.values('chip')).toMatchObject({
      'voltage/vout18': 'None',
      'setting/vout18_max': 'None',
      'alarm/any': 'ON',
    });
    expect((await rig.set('chip', 'vout18_max', 13)).error).toMatch(/off by 1000/);
    expect(writes).toEqual([]);
    chip.set({ in1_input: 12_034 * factor });
    await rig.advance(1000);
    expect(rig.values('chip')).toMatchObject({ 'voltage/vout18': '12.034', 'setting/vout18_max': String(11 / factor) });
  });
});

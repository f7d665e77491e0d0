import { describe, expect, test } from 'vitest';
import { OccSimulator } from '../../../src/simulators/occ.js';
import { Rig } from '../../support/rig.js';
import { observe, startChip } from './support.js';

async function startOcc(generation, names, prepare) {
  const rig = new Rig();
  const occ = new OccSimulator(rig.hardware.sysfs, generation, names);
  prepare?.(occ);
  const seen = observe(occ.chip);
  await rig.start({
    devices: { occ: { driver: 'hwmon', chip: occ.chip.get('name'), allow: [`${occ.cap}_cap_user`] } },
  });
  return { rig, occ, chip: occ.chip, ...seen };
}

test('POWER8', async () => {
  const { rig } = await startOcc('power8');
  expect(rig.values('occ')).toMatchObject({
    'temperature/temp1_sensor_54': '47',
    'frequency/freq1': '3800',
    'power/power1': '120',
    'power/power1_average': '117.5',
    'duration/power1_average_interval': '90.5',
    'power/system': '426',
    'power/system_cap': '2500',
    'power/system_cap_not_redundant': '2000',
    'setting/power2_cap_user': '0',
    'energy/system': '0',
  });
  expect(rig.info('occ').channels['energy/system'].side).toBe('output');
});

test.each(['2018', 'merged'])('POWER9 under the %s names', async (names) => {
  const { rig } = await startOcc('power9', names);
  expect(rig.values('occ')).toMatchObject({
    'temperature/temp1_core_91': '49',
    'temperature/temp3_dimm_27': '36',
    'alarm/temperature_temp4_regulator_255_alarm': 'OFF',
    'frequency/freq2': '2300',
    'power/processor_0_memory': '31',
    'power/processor_0_vdd': '113',
    'power/fans_a': '48',
    'power/whole_system': '426',
    'text/system_cap_user_source': 'unset',
    'text/extn1_fmin': '5a08fc000000',
    'text/extn2_ft': '001234000000',
    'text/extn3': '000000000010',
    'text/occ_state': 'active',
    'text/occs_present': '2',
    'flag/occ_master': 'ON',
    'alarm/any': 'OFF',
  });
});

test('POWER10', async () => {
  const { rig } = await startOcc('power10');
  expect(rig.values('occ')).toMatchObject({
    'temperature/temp1_core_2': '52',
    'temperature/temp2_memory_controller_and_dram_1': '41',
    'temperature/temp3_pmic_1': '44',
    'power/processor': '157',
    'power/vdn': '12',
    'text/extn1_mode': '0c0000000000',
    'text/occ_mode': 'maximum_performance',
    'flag/occ_ips_enabled': 'ON',
    'flag/occ_ips_active': 'OFF',
    'flag/occ_gpu_throttle': 'OFF',
  });
  expect(rig.info('occ').channels['temperature/temp1_core_2'].limits).toEqual({ max: 95 });
});

test('a POWER10 temperature that Linux 5.10 calls an alarm is a temperature', async () => {
  const files = { name: 'p9_occ', temp1_label: 0xd0000004, temp1_fru_type: 3, temp1_alarm: 41_000, temp1_max: 85_000 };
  const { rig } = await startChip(files);
  expect(rig.values('chip')).toEqual({ 'temperature/temp1_memory_controller_and_dram_4': '41' });
});

test.each([
  [{ temp1_fault: 1 }, { 'temperature/temp1_core_91': 'None', 'alarm/temperature_temp1_core_91_fault': 'ON' }],
  [{ temp4_alarm: 1 }, { 'alarm/temperature_temp4_regulator_255_alarm': 'ON' }],
  [{ 'device/occ_quick_pwr_drop': 1 }, { 'alarm/occ_quick_pwr_drop': 'ON' }],
  [{ 'device/occ_error': -112 }, { 'alarm/occ_error': 'ON', 'text/occ_error': 'safe_state' }],
  [{ 'device/occ_error': -110 }, { 'text/occ_error': 'ETIMEDOUT' }],
])('%j is an alarm', async (contents, expected) => {
  const { rig, chip } = await startOcc('power9');
  chip.set(contents);
  await rig.advance(1000);
  expect(rig.values('occ')).toMatchObject({ ...expected, 'alarm/any': 'ON' });
});

describe('the user cap', () => {
  test('is confirmed once the OCC has been polled again, and 0 clears it', async () => {
    const { rig, writes } = await startOcc('power9');
    expect(await rig.set('occ', 'power5_cap_user', 1800)).toMatchObject({ ok: true, value: 1800 });
    await rig.advance(1000);
    expect(rig.values('occ')).toMatchObject({ 'power/system_cap': '1800', 'text/system_cap_user_source': 'bmc' });
    expect(await rig.set('occ', 'power5_cap_user', 0)).toMatchObject({ ok: true, value: 0 });
    expect(writes).toEqual(['power5_cap_user=1800000000', 'power5_cap_user=0']);
  });

  test.each([
    ['power9', [1699, 2501, 1800.5, 0.5, 67_336], /whole number from 1700 to 2500 W/],
    ['power10', [499], /from 500 to 2500 W/],
  ])('on %s refuses %j', async (generation, values, error) => {
    const { rig, writes } = await startOcc(generation);
    for (const value of values) expect((await rig.set('occ', 'power5_cap_user', value)).error).toMatch(error);
    expect(writes).toEqual([]);
  });

  test('is not ok if the OCC keeps the old one', async () => {
    const { rig, chip } = await startOcc('power9');
    chip.file('power5_cap_user').accept = () => undefined;
    expect((await rig.set('occ', 'power5_cap_user', 1800)).error).toMatch(/did not take it/);
  });
});

describe('an inactive OCC', () => {
  test('is offline, and nothing but occ_active is read', async () => {
    const { rig, chip, reads, writes } = await startOcc('power9');
    expect(reads).not.toContain('device/ffdc');
    chip.set({ 'device/occ_active': 0 });
    reads.length = 0;
    expect((await rig.set('occ', 'power5_cap_user', 1800)).error).toMatch(/inactive/);
    await rig.advance(70_000);
    expect(rig.info('occ').cause).toMatch(/inactive/);
    expect(new Set(reads)).toEqual(new Set(['device/occ_active']));
    expect(writes).toEqual([]);
  });

  test('that has no hwmon folder is offline too, and returns under any number', async () => {
    const { rig, occ, reads } = await startOcc('power10', 'merged', (occ) => occ.deactivate());
    expect(rig.info('occ').cause).toMatch(/inactive/);
    expect(reads).toEqual([]);
    occ.activate(5);
    await rig.until(() => rig.value('occ/power/system') === '426', 3000);
    occ.deactivate();
    await rig.advance(3000);
    expect(rig.value('occ/status')).toBe('offline');
    expect(rig.info('occ').cause).toMatch(/inactive/);
  });
});

test('an OCC that cannot give its labels yet is not published under other names', async () => {
  const { rig, chip } = await startOcc('power9', 'merged', (occ) => occ.chip.fail('temp1_fru_type', 'EAGAIN'));
  expect(rig.values('occ')).toEqual({});
  chip.fail('temp1_fru_type', undefined);
  await rig.until(() => rig.value('occ/temperature/temp1_core_91') === '49');
});

test('an OCC that fails its polls stays online, to tell its error and nothing else', async () => {
  const { rig, chip } = await startOcc('power9');
  const failing = [...chip.files.keys()].filter((file) => !/^name$|occ_error/.test(file));
  for (const file of failing) chip.fail(file, 'ETIMEDOUT');
  chip.set({ 'device/occ_error': -110 });
  await rig.advance(70_000);
  const known = Object.entries(rig.values('occ')).filter(
    ([key, value]) => value !== 'None' && !key.startsWith('energy'),
  );
  expect(Object.fromEntries(known)).toEqual({
    'alarm/occ_error': 'ON',
    'text/occ_error': 'ETIMEDOUT',
    'alarm/any': 'ON',
    'text/alarm_causes': 'OCC failure',
  });
  expect((await rig.set('occ', 'power5_cap_user', 1800)).error).toMatch(/does not answer/);

  const announced = rig.discovery('occ');
  await rig.restart();
  expect(rig.info('occ').cause).toMatch(/occ_error is ETIMEDOUT/);
  expect(rig.values('occ')).toMatchObject({
    'alarm/occ_error': 'ON',
    'text/occ_error': 'ETIMEDOUT',
    'power/system': 'None',
  });
  expect([rig.value('occ/status'), rig.discovery('occ')]).toEqual(['offline', announced]);
  for (const file of failing) chip.fail(file, undefined);
  await rig.until(() => rig.value('occ/power/system') === '426');
});

test('an OCC that fails from the first start tells its error, as far as that is wanted', async () => {
  const { rig, chip } = await startOcc('power9', 'merged', ({ chip }) => {
    for (const file of chip.files.keys()) if (!/^name$|occ_error/.test(file)) chip.fail(file, 'ETIMEDOUT');
    chip.set({ 'device/occ_error': -110 });
  });
  expect(rig.values('occ')).toEqual({ 'alarm/occ_error': 'ON', 'text/occ_error': 'ETIMEDOUT' });
  chip.set({ 'device/occ_error': -112 });
  await rig.until(() => rig.value('occ/text/occ_error') === 'safe_state');
  await rig.restart({ devices: { occ: { ...rig.config.devices.occ, exclude: ['text/*'] } } });
  expect(rig.values('occ')).toEqual({ 'alarm/occ_error': 'ON', 'text/occ_error': 'None' });
});

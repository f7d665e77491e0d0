import { describe, expect, test } from 'vitest';
import { addBoard, channelFiles } from '../../../../src/simulators/desktop.js';
import { Rig } from '../../../support/rig.js';
import { entities, observe, onlineIds, startChip } from '../support.js';

test("every type is published in the interface's unit", async () => {
  const { rig } = await startChip({
    in0_input: 12_096,
    cpu0_vid: 1250,
    curr1_input: -1500,
    power1_input: 33_250_000,
    power1_average: 30_000_000,
    power2_average: 68_000_000,
    temp1_input: -500,
    humidity1_input: 45_500,
    fan1_input: 0,
    pwm1: 128,
    freq1_input: 1_249_000_000,
    intrusion0_alarm: 0,
  });
  expect(rig.values('chip')).toEqual({
    'voltage/in0': '12.096',
    'voltage/cpu0_vid': '1.25',
    'current/curr1': '-1.5',
    'power/power1': '33.25',
    'power/power1_average': '30',
    'power/power2': '68',
    'temperature/temp1': '-0.5',
    'humidity/humidity1': '45.5',
    'fan/fan1': '0',
    'duty/pwm1': '50',
    'frequency/freq1': '1249',
    'alarm/intrusion0': 'OFF',
    'alarm/any': 'OFF',
    'text/alarm_causes': 'OK',
  });
});

test('an energy counter adds kWh, and its restart takes none away', async () => {
  const { rig, chip } = await startChip({ energy1_input: 7.2e12 });
  for (const microjoules of [7.218e12, 0, 3.6e9]) {
    chip.set({ energy1_input: microjoules });
    await rig.advance(2000);
  }
  await rig.advance(60_000);
  expect(rig.value('chip/energy/energy1')).toBe('0.006');
});

test('a channel is named after its label, or after its stem where that would mislead', async () => {
  const labels = ['Package id 0 ', 'Other', 'Other', '91', 'temp4'];
  const files = labels.map((label, at) => channelFiles(`temp${at + 1}`, { label, input: 1000 * (at + 1) }));
  const { rig } = await startChip(Object.assign({ in1_label: 'Other', in1_input: 5000 }, ...files));
  expect(rig.values('chip')).toEqual({
    'temperature/package_id_0': '1',
    'temperature/temp2_other': '2',
    'temperature/temp3_other': '3',
    'temperature/temp4': '4',
    'temperature/temp5_temp4': '5',
    'voltage/other': '5',
  });
});

test('the parent device is read only where the class folder has no channel', async () => {
  const rig = new Rig();
  const { sysfs } = rig.hardware;
  sysfs.add({ device: 'platform/applesmc.768', legacy: true, files: { name: 'applesmc', fan1_input: 1998 } });
  sysfs.add({ device: 'platform/a.0', files: { name: 'a', temp1_input: 20_000, 'device/temp2_input': 30_000 } });
  sysfs.add({ device: 'platform/mains.0', files: { name: 'ADP1', 'device/temp': 30_000 } });
  await rig.start();
  expect(onlineIds(rig)).toEqual(['a_0', 'applesmc_768']);
  expect(rig.values('applesmc_768')).toEqual({ 'fan/fan1': '1998' });
  expect(rig.values('a_0')).toEqual({ 'temperature/temp1': '20' });
});

describe('a bad reading is None and costs one channel', () => {
  const files = { temp1_input: 40_000, temp1_fault: 0, fan1_input: 900, power1_average: 5e6, in0_input: 1000 };
  test.each([
    ['temperature/temp1', (chip) => chip.fail('temp1_input', 'EIO')],
    ['temperature/temp1', (chip) => chip.set({ temp1_input: '' })],
    ['temperature/temp1', (chip) => chip.set({ temp1_input: -128_000 })],
    ['temperature/temp1', (chip) => chip.set({ temp1_input: 127_000 })],
    ['temperature/temp1', (chip) => chip.set({ temp1_fault: 1 })],
    ['fan/fan1', (chip) => chip.set({ fan1_input: 65_535 })],
    ['fan/fan1', (chip) => chip.set({ fan1_input: -1 })],
    ['power/power1', (chip) => chip.set({ power1_average: 4_294_967_295_000 })],
  ])('%s (%#)', async (key, spoil) => {
    const { rig, chip } = await startChip(files);
    const before = rig.values('chip');
    spoil(chip);
    await rig.advance(1000);
    expect(Object.entries(rig.values('chip')).filter(([, value]) => value === 'None')).toEqual([[key, 'None']]);
    expect(rig.history('chip/status')).not.toContain('offline');
    chip.set(files);
    chip.fail('temp1_input', undefined);
    await rig.advance(1000);
    expect(rig.values('chip')).toEqual(before);
  });
});

test("a desktop's page shows readings first, and no limit or open input", async () => {
  const rig = new Rig();
  addBoard(rig.hardware.sysfs);
  await rig.start();
  const all = Object.entries(entities(rig, 'nct6798_nct6775_656'));
  const shown = all.filter(([, entity]) => entity.enabled_by_default !== false);
  expect(shown.map(([key, { entity_category }]) => (entity_category ? `(${key})` : key)).join(' ')).toBe(
    'temperature/systin temperature/cputin (voltage/in0) (voltage/in2) fan/fan1 fan/fan2 duty/pwm1 duty/pwm2 ' +
      '(setting/pwm1_enable) (setting/pwm2_enable) alarm/any (text/alarm_causes)',
  );
  expect(all.map(([key]) => key)).not.toContain('setting/temp1_max');
  expect(rig.value('nct6798_nct6775_656/alarm/any')).toBe('OFF');
});

describe('doing no harm', () => {
  test('limits are read rarely, and one that fails is not asked for again', async () => {
    const files = channelFiles('temp1', { input: 40_000, max: 80_000, min: 1000, crit: 90_000 });
    const prepare = (chip) => (chip.fail('temp1_min', 'EIO'), chip.fail('temp1_crit', 'EAGAIN'));
    const { rig, chip, count } = await startChip(files, { prepare, listing: { interval: '10s' } });
    chip.set({ temp1_max: 70_000 });
    chip.fail('temp1_crit', undefined);
    await rig.advance(900_000);
    expect([count('temp1_min'), count('temp1_max')]).toEqual([1, 2]);
    expect(rig.info('chip').channels['temperature/temp1'].limits).toEqual({ max: 70, crit: 90 });
  });

  test('a record that keeps rising is published once a minute', async () => {
    const { rig, chip } = await startChip({ temp1_input: 40_000, temp1_highest: 40_000 });
    const before = rig.history('chip/info').length;
    chip.file('temp1_input').onAccess = () => chip.set({ temp1_highest: Number(chip.get('temp1_highest')) + 100 });
    await rig.advance(90_000);
    expect(rig.history('chip/info')).toHaveLength(before + 1);
    expect(rig.info('chip').channels['temperature/temp1'].highest).toBeCloseTo(46, 0);
  });

  test('nothing is opened of an excluded channel but its label, nor of a disabled chip', async () => {
    const rig = new Rig();
    const board = observe(addBoard(rig.hardware.sysfs));
    const other = observe(rig.hardware.sysfs.add({ device: 'platform/b.0', files: { name: 'b', temp1_input: 1 } }));
    await rig.start({
      devices: {
        board: { driver: 'hwmon', chip: 'nct6798', exclude: ['temperature/auxtin*', 'duty/pwm2'] },
        other: { driver: 'hwmon', chip: 'b', enabled: false },
      },
    });
    await rig.advance(70_000);
    expect(board.reads.filter((file) => /^(temp3|pwm2)/.test(file))).toEqual(['temp3_label']);
    expect(other.reads).toEqual(['name']);
    expect(board.writes).toEqual([]);
  });

  test('a disk is read only when it is listed, and the log says so', async () => {
    const rig = new Rig();
    const files = { name: 'drivetemp', temp1_input: 31_000, 'device/vpd_pg80': '\0\ufffd\0\x0c    WD-WX11A' };
    const disk = observe(rig.hardware.sysfs.add({ device: 'pci0000:00/0000:00:17.0/ata1/host0/0:0:0:0', files }));
    await rig.start();
    await rig.advance(10_000);
    expect(disk.count('temp1_input')).toBe(0);
    expect(rig.logged(/spinning down/)).toHaveLength(1);
    await rig.restart({ devices: { disk: { driver: 'hwmon', chip: 'drivetemp_wd-wx11a' } } });
    expect(rig.value('disk/temperature/temp1')).toBe('31');
  });

  const gpu = (status) => ({
    name: 'amdgpu',
    ...channelFiles('temp1', { input: 53_000, crit: 100_000 }),
    'device/power/runtime_status': status,
    'device/power/control': 'auto',
    'device/power/autosuspend_delay_ms': 5000,
  });

  test('a sleeping GPU is not woken', async () => {
    const { rig, chip, reads } = await startChip(gpu('suspended'));
    await rig.advance(20_000);
    expect(reads.filter((file) => file.startsWith('temp'))).toEqual([]);
    expect(rig.values('chip')).toEqual({ 'temperature/temp1': 'None', 'flag/asleep': 'ON' });
    chip.set({ 'device/power/runtime_status': 'active' });
    await rig.until(() => rig.value('chip/temperature/temp1') === '53');
    expect(rig.info('chip').channels['temperature/temp1'].limits).toEqual({ crit: 100 });
    chip.set({ 'device/power/runtime_status': 'suspended' });
    await rig.until(() => rig.value('chip/flag/asleep') === 'ON');
    expect(rig.value('chip/temperature/temp1')).toBe('None');
  });

  test('a GPU that is awake is left the time to fall asleep', async () => {
    const { rig, chip } = await startChip(gpu('active'));
    const times = [];
    chip.file('temp1_input').onAccess = () => times.push(performance.now());
    await rig.until(() => times.length === 4);
    expect(Math.min(...times.slice(1).map((time, at) => time - times[at]))).toBeGreaterThan(5000);
  });
});

test('a hung chip goes offline with its cause, gets no second read, and returns', async () => {
  const { rig, chip } = await startChip({ temp1_input: 40_000, temp2_input: 41_000 });
  let accesses = 0;
  for (const file of chip.files.values()) file.onAccess = () => accesses++;
  const release = chip.hang('temp1_input');
  await rig.advance(100_000);
  expect(rig.value('chip/status')).toBe('offline');
  expect(rig.info('chip').cause).toMatch(/has not answered within 3 s/);
  expect(accesses).toBe(1);
  release();
  await rig.until(() => rig.value('chip/status') === 'online');
});

test('a faulty sensor is None even where its alarm is excluded', async () => {
  const { rig } = await startChip({ temp1_input: 88_000, temp1_fault: 1 }, { listing: { exclude: ['alarm/*'] } });
  expect(rig.values('chip')).toEqual({ 'temperature/temp1': 'None' });
});

test('a critical limit does not lapse with a read that comes back empty', async () => {
  const files = { temp1_input: 50_000, temp1_crit: 90_000, temp1_crit_alarm: 0 };
  const { rig, chip } = await startChip(files, { listing: { interval: '1m' } });
  chip.set({ temp1_crit: '', temp1_crit_alarm: 1 });
  await rig.advance(690_000);
  expect(rig.info('chip').channels['temperature/temp1'].limits).toEqual({ crit: 90 });
  expect(rig.value('chip/alarm/any')).toBe('ON');
});

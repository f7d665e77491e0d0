// Heat that was seen outlasts a reload at which something goes wrong. The modelled BIOS follows only the cool CPU.
import { describe, expect, test } from 'vitest';
import { addSataDisk, addThermometer, delayNextScan, reload, slowestWritten, startFan } from './support.js';

/** A fan that was commanded to 40 %, beside a sensor that `add` plugs in and that is then warmed to `celsius`. */
async function startBeside(add, celsius, options) {
  const sensor = { celsius: 50, isBusy: true };
  const prepare = (rig) => (sensor.chip = add(rig.hardware.sysfs, sensor));
  const { rig, fan, drive } = await startFan('nct6798', { prepare, ...options });
  if (!options?.listing) await drive(40);
  sensor.celsius = celsius;
  await rig.advance(62_000);
  fan.writes.length = 0;
  return { rig, fan, sensor };
}

const thermometer = (files) => (sysfs, room) => addThermometer(sysfs, room, { name: 'lm90', ...files });

describe('a critical limit that cannot be read at a reload', () => {
  test.each([
    ['', {}, {}],
    [', though a higher one can be read', { temp1_emergency: 110_000 }, {}],
    [', also under a new name', {}, { renamed: { driver: 'hwmon', chip: 'lm90' } }],
  ])('keeps the heat until the chip has cooled%s', async (_, files, devices) => {
    const { rig, fan, sensor } = await startBeside(thermometer({ temp1_crit: 85_000, ...files }), 90);
    sensor.chip.fail('temp1_crit', 'EIO');
    await reload(rig, { devices: { ...rig.config.devices, ...devices } });
    await rig.advance(5000);
    expect(slowestWritten(fan)).toBe(100);
    sensor.celsius = 82;
    await rig.advance(2000);
    expect(fan.duty()).toBe(40);
  });

  test('still counts for heat that begins later', async () => {
    const { rig, fan, sensor } = await startBeside(thermometer({ temp1_crit: 85_000 }), 50);
    sensor.chip.fail('temp1_crit', 'EIO');
    await reload(rig);
    sensor.celsius = 90;
    await rig.advance(2000);
    expect(fan.duty()).toBe(100);
  });

  test('is read again at the next', async () => {
    const { rig, fan, sensor } = await startBeside(thermometer({ temp1_crit: 85_000 }), 70);
    sensor.chip.fail('temp1_crit', 'EIO');
    await reload(rig);
    sensor.chip.fail('temp1_crit', undefined);
    sensor.chip.set({ temp1_crit: 65_000 });
    await reload(rig);
    await rig.advance(2000);
    expect(fan.duty()).toBe(100);
  });
});

test('a hot Super I/O input is not taken for an open one after a reload', async () => {
  const { rig, fan, sensor } = await startBeside(thermometer({ name: 'nct6779', temp1_crit: 100_000 }), 105);
  await reload(rig);
  await rig.advance(5000);
  expect(slowestWritten(fan)).toBe(100);
  sensor.celsius = 97;
  await rig.advance(2000);
  expect(fan.duty()).toBe(40);
});

test.each([
  ['takes its limit out of the config', {}],
  ['excludes it', { channels: { 'temperature/*': { critical: 60 } }, exclude: ['temperature/*'] }],
])("a sensor's heat ends at a reload that %s", async (_, options) => {
  const listing = { driver: 'hwmon', chip: 'lm90' };
  const devices = { sensor: { ...listing, channels: { 'temperature/*': { critical: 60 } } } };
  const { rig, fan } = await startBeside(thermometer(), 70, { config: { devices } });
  expect(fan.duty()).toBe(100);
  await reload(rig, { devices: { ...rig.config.devices, sensor: { ...listing, ...options } } });
  await rig.advance(2000);
  expect(fan.duty()).toBe(40);
});

describe('a discovered disk', () => {
  const config = { discover: ['hwmon', 'disks'] };
  const sataDisk = (sysfs, room) => addSataDisk(sysfs, room, 70_000);
  const listed = { driver: 'hwmon', chip: 'drivetemp' };
  const withDevices = (rig, devices) => ({ ...rig.config, devices: { ...rig.config.devices, ...devices } });

  test.each([
    ['', {}],
    [', and that gives it a name', { disk: listed }],
  ])('stays hot through a reload whose scan takes 3.6 s%s', async (_, devices) => {
    const { rig, fan, sensor } = await startBeside(sataDisk, 75, { config });
    delayNextScan(sensor.chip, 4);
    sensor.chip.slow('temp1_input', 500);
    await reload(rig, withDevices(rig, devices));
    await rig.advance(10_000);
    expect(slowestWritten(fan)).toBe(100);
    sensor.celsius = 50;
    await rig.advance(62_000);
    expect(fan.duty()).toBe(40);
  });

  test('that makes the scan slow does not cost a listed fan its speed', async () => {
    const { rig, fan, sensor } = await startBeside(sataDisk, 50, { config });
    delayNextScan(sensor.chip, 4);
    await reload(rig);
    await rig.advance(10_000);
    expect([slowestWritten(fan), fan.duty(), rig.logged(/given back/)]).toEqual([40, 40, []]);
  });

  test.each([
    ['was pulled before it', (chip) => chip.unplug(), 3000],
    ['is pulled during it', (chip) => chip.unplug(), 0],
    ['does not tell its serial number', (chip) => chip.fail('device/vpd_pg80', 'EAGAIN'), 0],
  ])('stays hot for ten minutes if a reload misses it because it %s', async (_, lose, ms) => {
    const { rig, fan, sensor } = await startBeside(sataDisk, 75, { config });
    lose(sensor.chip);
    if (ms) await rig.advance(ms);
    await reload(rig);
    await rig.advance(590_000);
    expect(slowestWritten(fan)).toBe(100);
    await rig.advance(15_000);
    expect(fan.duty()).toBe(40);
  });

  test('that a reload misses is a lost input, though its pattern matches another', async () => {
    const curve = [
      [40, 20],
      [60, 100],
    ];
    const listing = { fans: { pwm1: { curves: { '*/temperature/*': curve } } } };
    const { rig, fan, sensor } = await startBeside(sataDisk, 55, { config, listing });
    sensor.chip.fail('device/vpd_pg80', 'EAGAIN');
    await reload(rig);
    await rig.advance(200_000);
    expect([slowestWritten(fan) >= 80, fan.duty(), rig.value('board/alarm/pwm1_input')]).toEqual([true, 100, 'ON']);
  });

  test.each([
    ['no longer discovers disks', (rig) => ({ ...rig.config, discover: ['hwmon'] })],
    ['disables it', (rig) => withDevices(rig, { disk: { ...listed, enabled: false } })],
  ])('is no longer hot after a slow reload that %s', async (_, change) => {
    const { rig, fan, sensor } = await startBeside(sataDisk, 75, { config });
    delayNextScan(sensor.chip, 4);
    await reload(rig, change(rig));
    await rig.advance(5000);
    expect(fan.duty()).toBe(40);
  });
});

test.each(['thinkpad', 'dellWithMode'])('%s returns to its command after two reloads in heat', async (model) => {
  const { rig, fan, drive, warm } = await startFan(model);
  await drive(60);
  const commanded = fan.duty();
  await warm(96);
  await reload(rig);
  await reload(rig);
  expect(fan.follows()).toBe(true);
  await warm(40);
  expect([fan.follows(), fan.duty()]).toEqual([false, commanded]);
});

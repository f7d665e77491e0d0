import { expect, test } from 'vitest';
import { parseConfig } from '../../../src/config/load.js';
import { BmcSimulator } from '../../../src/simulators/power/bmc.js';
import { RaplZone } from '../../../src/simulators/power/rapl.js';
import { smallUps, UpsdSimulator } from '../../../src/simulators/power/upsd.js';
import { Rig } from '../../support/rig.js';
import { plugZdpms, psuConfig } from '../../support/zdpms.js';
import { addChip } from './support.js';

const zone = (number, name, watts) => (rig) =>
  new RaplZone(rig.hardware.sysfs.tree, `intel-rapl:${number}`, { name, watts });
const cpu = zone(0, 'package-0', 20);
const psys = (watts) => zone(1, 'psys', watts);
const nvidia = (rig) => rig.hardware.nvidia.add();
const chip = (device, files) => (rig) => addChip(rig, device, files);
const amdgpu = { name: 'amdgpu', power1_label: 'PPT', in0_label: 'vddgfx', in0_input: 800 };
const radeon = chip('pci0000:00/0000:03:00.0', { ...amdgpu, power1_average: 29e6 });
const apu = chip('pci0000:00/0000:67:00.0', { ...amdgpu, power1_input: 8e6, in1_label: 'vddnb', in1_input: 700 });
const meter = (watts) => chip('LNXSYSTM:00/ACPI000D:00', { name: 'power_meter', power1_average: watts * 1e6 });
const pmbus = { name: 'pmbus', power1_label: 'pin', power1_input: 100e6, power2_label: 'pout1', power2_input: 90e6 };
const supply = (address) => chip(`platform/i2c-1/1-00${address}`, { ...pmbus, fan1_input: 5000 });
const outputOnly = chip('platform/i2c-1/1-005b', {
  name: 'pmbus',
  power1_label: 'pout1',
  power1_input: 50e6,
  fan1_input: 5000,
});
const idleSupply = chip('platform/i2c-1/1-005a', { ...pmbus, power1_input: 0, power2_input: 0, fan1_input: 5000 });
const regulator = chip('platform/i2c-1/1-0040', pmbus);
const bmc = (rig) => (rig.hardware.ipmi.bmc = new BmcSimulator());
const ups = (rig) => {
  const rack = smallUps();
  Object.assign(rack.variables, { 'ups.realpower': 300, 'ups.temperature': 35 });
  rig.hardware.nut.start(new UpsdSimulator({ rack }));
};
const withUps = { devices: { ups: { driver: 'nut' } } };
/** The sum of volts times amperes on the simulated supply's four rails. */
const psuWatts = 138.662;

async function start(parts, config) {
  const rig = new Rig();
  const built = parts.map((add) => add(rig));
  await (await rig.start(config)).advance(2000);
  return [rig, ...built];
}

const powerOf = ({ summary }) => [summary.power, summary.power_counts];

test.each([
  ['a CPU and two cards', [cpu, nvidia, radeon], [80.5, 'parts']],
  ['a CPU with integrated graphics', [cpu, apu], [20, 'parts']],
  ['cards without the CPU', [nvidia, radeon, apu], [null, null]],
  ['a platform meter', [cpu, psys(35), radeon], [35, 'board']],
  ['a platform meter below the package', [cpu, psys(5)], [20, 'parts']],
  ['a USB supply', [cpu, psys(35), plugZdpms], [psuWatts, 'supply']],
  ['redundant supplies', [cpu, supply(58), supply(59)], [200, 'wall']],
  ['supplies of which one gives only its output', [supply(58), outputOnly], [140, 'supply']],
  ['a meter and the supplies behind it', [meter(205), supply(58), supply(59)], [205, 'wall']],
  ['two meters of one wall', [bmc, meter(210)], [210, 'wall'], { devices: { bmc: { driver: 'ipmi' } } }],
  ['a meter that never measures', [cpu, meter(0)], [20, 'parts']],
  ['a regulator', [regulator], [null, null]],
  ['a UPS', [cpu, ups], [20, 'parts'], withUps],
  [
    'a UPS that the config names',
    [cpu, ups],
    [300, 'config'],
    { ...withUps, summary: { power: ['ups/power/output'] } },
  ],
  ['a config that wants none', [cpu], [null, null], { summary: { power: [] } }],
])('the watts of %s', async (_, parts, expected, config) => {
  const [rig] = await start(parts, config);
  expect(powerOf(rig)).toEqual(expected);
  expect(rig.summary.energy).toBe(expected[0] === null ? null : 0);
});

test('a supply on standby adds nothing, but supplies that all report 0 W give no watts', async () => {
  const [withStandby] = await start([supply(58), idleSupply]);
  expect(powerOf(withStandby)).toEqual([100, 'wall']);
  const [alone] = await start([idleSupply]);
  expect(powerOf(alone)).toEqual([null, 'wall']);
});

test("a UPS's temperature is not the machine's", async () => {
  const [rig] = await start([ups], withUps);
  expect([Object.values(rig.values('ups')).includes('35'), rig.summary.hottest]).toEqual([true, null]);
});

test('a sleeping card is 0 W, and one that fails makes the watts unknown', async () => {
  const [rig, , card] = await start([cpu, nvidia]);
  card.report.milliwatts = { error: 999 };
  await rig.advance(2000);
  expect(powerOf(rig)).toEqual([null, 'parts']);
  card.control.text = 'auto';
  card.busy = false;
  await rig.advance(40_000);
  expect(powerOf(rig)).toEqual([20, 'parts']);
});

test('no lesser source stands in for one that is offline, after a restart too, until it leaves the config', async () => {
  const [rig] = await start([cpu, plugZdpms], psuConfig());
  rig.hardware.hid.unplug('1-1');
  await rig.advance(2000);
  expect(powerOf(rig)).toEqual([null, 'supply']);
  await (await rig.restart()).advance(2000);
  expect(new Set(rig.json('summary').map(({ power }) => power))).toEqual(new Set([psuWatts, null]));
  await (await rig.restart({})).advance(2000);
  expect(powerOf(rig)).toEqual([20, 'parts']);
});

test('one of two supplies going offline gives no watts, not half of them', async () => {
  const [rig, first] = await start([supply(58), supply(59)]);
  first.chip.unplug();
  await rig.advance(3000);
  expect(powerOf(rig)).toEqual([null, 'wall']);
});

test('the total follows the watts through a new source, a crash and a restart, and never falls or jumps', async () => {
  const rig = new Rig();
  cpu(rig);
  rig.disk.files.set('energy.json', JSON.stringify({ version: 1, data: { 'rapl/cpu': 7, 'psu/output': 900 } }));
  await (await rig.start({ interval: '5s' })).advance(150_000);
  const atCrash = rig.disk.copy();
  rig.broker.stop();
  await rig.stop();
  rig.disk = atCrash;
  rig.broker.start();
  plugZdpms(rig);
  await (await rig.start(psuConfig({}, { interval: '5s' }))).advance(90_000);
  await rig.restart();
  const totals = rig.json('summary').flatMap(({ energy }) => energy ?? []);
  expect(totals).toEqual(totals.toSorted((a, b) => a - b));
  // The crash loses the half minute since the last save.
  expect(Math.abs(totals.at(-1) * 3.6e6 - (20 * 120 + psuWatts * 90))).toBeLessThan(300);
});

test('summary.power takes only whole names of power channels, once each, and reports one that does not exist', async () => {
  const parse = (power) => () => parseConfig(JSON.stringify({ summary: { power } }), 'test.json', {});
  expect(parse(['*/power/output'])).toThrow(/<device>\/power\/<channel>, without \*/);
  expect(parse(['psu/voltage/5v'])).toThrow(/<device>\/power\/<channel>/);
  expect(parse(['psu/power/5v', 'psu/power/5v'])).toThrow(/counted twice/);
  const [rig] = await start([cpu], { summary: { power: ['rapl/power/cpu', 'rapl/power/cpus'] } });
  expect(powerOf(rig)).toEqual([null, 'config']);
  expect(rig.logged(/summary.power/)).toEqual([expect.stringContaining('no channel rapl/power/cpus')]);
});

import { expect, test, vi } from 'vitest';
import { inspect } from '../../../src/cli/assembly/devices.js';
import { addIntelRapl, longTermLimit, ranges, RaplZone } from '../../../src/simulators/power/rapl.js';
import { SimulatedFile } from '../../../src/simulators/sysfs-tree.js';
import { Rig } from '../../support/rig.js';

/** `specs` are keyed by class entry, without the prefix `intel-rapl`. */
function machine(specs) {
  const rig = new Rig();
  const zones = Object.entries(specs).map(
    ([entry, spec]) => new RaplZone(rig.hardware.sysfs.tree, `intel-rapl${entry}`, spec),
  );
  return { rig, zones };
}

function desktop() {
  const rig = new Rig();
  return { rig, zones: addIntelRapl(rig.hardware.sysfs.tree) };
}

const wattsSeen = (rig) => new Set(rig.history('rapl/power/cpu'));
async function joulesAtStop(rig) {
  await rig.stop();
  return Number(rig.history('rapl/energy/cpu').findLast((kWh) => kWh !== 'None')) * 3.6e6;
}

test('it is found by itself, and the total is the package alone, once', async () => {
  const { rig } = desktop();
  await rig.start();
  expect(rig.values('rapl')).toEqual({
    'power/cpu': '20',
    'energy/cpu': '0',
    'power/package_0': '20',
    'power/core_0': '12',
    'power/uncore_0': '0.5',
    'power/dram_0': '2',
  });
  expect(rig.info('rapl').channels['power/package_0'].limits).toEqual({ cap: 45 });
});

test('zones go by their names: a second socket counts, and a platform zone does not', async () => {
  const files = longTermLimit(4090);
  const { rig } = machine({
    ':0': { name: 'package-0', watts: 80, files },
    ':0:0': { name: 'dram', watts: 9, files },
    ':1': { name: 'psys', watts: 300, files },
    ':a': { name: 'package-1', watts: 60, files },
    ':a:0': { name: 'dram', watts: 7, files },
  });
  await rig.start();
  expect(rig.values('rapl')).toMatchObject({ 'power/cpu': '140', 'power/psys': '300', 'power/dram_1': '7' });
  expect(rig.info('rapl').channels['power/package_1']).toEqual({ label: 'CPU 1 package power', unit: 'W' });
});

test('the mmio zones serve where there are no others', async () => {
  const { rig } = machine({ '-mmio:0': { name: 'package-0', watts: 6 } });
  await rig.start();
  expect(rig.value('rapl/power/cpu')).toBe('6');
});

test.each([
  ['Intel', '0000', '200'],
  ['AMD', '0002', '100'],
])("two dies of %s's count as its counters do", async (_, vendor, total) => {
  const { rig } = machine({
    ':0': { name: 'package-0-die-0', watts: 100 },
    ':1': { name: 'package-0-die-1', watts: 100 },
  });
  rig.hardware.sysfs.tree.put(
    'devices/system/cpu/modalias',
    new SimulatedFile(`cpu:type:x86,ven${vendor}fam0019`, 0o444),
  );
  await rig.start();
  expect(rig.value('rapl/power/cpu')).toBe(total);
});

test("AMD's core zone is one core, says so and starts disabled", async () => {
  const { rig } = machine({ ':0': { name: 'package-0', watts: 172 }, ':0:0': { name: 'core', watts: 8.9 } });
  await rig.start();
  expect(rig.discovery('rapl').components.sensor_power_core_0).toMatchObject({
    name: 'Power of one core',
    enabled_by_default: false,
  });
});

test.each([
  ['5s', 5, 240],
  ['10m', 600, 3],
  ['2h', 7200, 1],
])('at an interval of %s, wraps lose nothing', async (interval, seconds, polls) => {
  const { rig } = machine({ ':0': { name: 'package-0', watts: 280, range: ranges.amd } });
  await rig.start({ interval, discover: ['rapl'] });
  await rig.advance(1000 * seconds * polls + 100 - performance.now());
  expect(wattsSeen(rig)).toEqual(new Set(['280']));
  // The first poll came one second after the start.
  expect(Math.abs((await joulesAtStop(rig)) - 280 * (seconds * polls - 1))).toBeLessThan(4);
});

test('a failed read is None, and its energy is counted with the next', async () => {
  const { rig, zones } = desktop();
  await rig.start();
  zones.package.counter.error = 'EIO';
  await rig.advance(3000);
  expect(rig.values('rapl')).toMatchObject({ 'power/cpu': 'None', 'power/core_0': '12' });
  zones.package.counter.error = undefined;
  await rig.advance(6100);
  expect(await joulesAtStop(rig)).toBeCloseTo(20 * 9, -1);
});

test.each([
  ['a reset', 1e11, (zone) => zone.jump(0)],
  ['a reset just short of the wrap', ranges.intel - 3e9, (zone) => zone.jump(0)],
  ['a leap', 0, (zone) => zone.jump(9e10)],
  [
    'a suspend through which the counter runs on',
    0,
    (zone) => {
      vi.setSystemTime(Date.now() + 600_000);
      zone.jump(zone.joules * 1e6 + 900e6);
    },
  ],
])('%s gives no spike', async (_, start, disturb) => {
  const { rig, zones } = desktop();
  zones.package.jump(start);
  await rig.start({ interval: '5s' });
  await rig.advance(11_000);
  disturb(zones.package);
  await rig.advance(18_100);
  expect(wattsSeen(rig)).toEqual(new Set(['20', 'None']));
  expect(rig.value('rapl/power/cpu')).toBe('20');
  expect(await joulesAtStop(rig)).toBeCloseTo(20 * (29 - 5), -1);
});

test('a reset 10 kJ short of the wrap gives no spike at a long interval either', async () => {
  const { rig, zones } = desktop();
  zones.package.jump(ranges.intel - 12e9);
  await rig.start({ interval: '1m' });
  await rig.advance(95_000);
  zones.package.jump(0);
  await rig.advance(90_000);
  expect([...wattsSeen(rig)].filter((watts) => watts !== 'None')).toEqual(['20']);
});

test.each(['1s', '40s'])('a wrong unit gives no watts at %s, even once they look possible', async (interval) => {
  const { rig, zones } = machine({ ':0': { name: 'package-0', watts: 3500, range: 2 ** 37 } });
  await rig.start({ interval });
  await rig.advance(130_000);
  zones[0].watts = 600;
  await rig.advance(130_000);
  expect(wattsSeen(rig)).toEqual(new Set(['None']));
  expect(rig.logged(/power\/package_0 is None: its counter gives impossible watts/)).toHaveLength(1);
  expect(await joulesAtStop(rig)).toBe(0);
});

test('a wrong unit is found out though its counter wraps between the first two samples', async () => {
  const { rig, zones } = machine({ ':0': { name: 'package-0', watts: 2900, range: 2 ** 37 } });
  zones[0].jump(2 ** 37 - 1e9);
  // In a minute it rises by more than its range, and what is left over would be 609 W.
  await rig.start({ interval: '1m' });
  await rig.advance(600_000);
  expect(wattsSeen(rig)).toEqual(new Set(['None']));
  expect(await joulesAtStop(rig)).toBe(0);
});

test('a zone that never counts is None, but idle graphics draw 0 W', async () => {
  const { rig } = machine({
    ':0': { name: 'package-0', watts: 5 },
    ':0:0': { name: 'uncore', watts: 0 },
    ':0:1': { name: 'dram', watts: 0 },
    ':1': { name: 'psys', watts: 0 },
  });
  await rig.start();
  expect(rig.values('rapl')).toMatchObject({
    'power/cpu': '5',
    'power/uncore_0': '0',
    'power/dram_0': 'None',
    'power/psys': 'None',
  });
});

test('without a range a wrap costs one reading, and a package that never counts is None', async () => {
  const { rig, zones } = machine({
    ':0': { name: 'package-0', watts: 30, range: 0 },
    ':1': { name: 'package-1', watts: 0 },
  });
  zones[0].jump(ranges.intel - 100e6);
  await rig.start();
  await rig.advance(8000);
  expect(rig.history('rapl/power/package_0')).toEqual(['30', 'None', '30']);
  expect(rig.logged(/stands still/)).toEqual([expect.stringContaining('power/package_1')]);
  expect(wattsSeen(rig)).toEqual(new Set(['None']));
});

test('watts are rounded, and come no faster than once a second', async () => {
  const { rig, zones } = desktop();
  zones.package.watts = 20.123;
  await rig.start({ interval: '100ms', republish: 0 });
  const before = rig.history('rapl/power/cpu').length;
  await rig.advance(5100);
  expect(rig.history('rapl/power/cpu').slice(before)).toEqual(Array(5).fill('20.1'));
});

test('read takes two samples', async () => {
  const { rig } = desktop();
  const readPower = ({ devices }) => devices.get('rapl').liveChannels.find(({ key }) => key === 'power/cpu').value;
  expect(await rig.finish(inspect(rig.app(), readPower))).toBe(20);
});

test('without access there is one line that names the fix, and access takes effect without a restart', async () => {
  const { rig, zones } = desktop();
  zones.package.counter.error = 'EACCES';
  await rig.start();
  await rig.advance(70_000);
  expect(rig.logged(/grant/)).toEqual([expect.stringMatching(/only root may read .* setup --grant rapl/)]);
  expect(rig.value('rapl/status')).toBeUndefined();
  zones.package.counter.error = undefined;
  await rig.until(() => rig.value('rapl/power/cpu') === '20');
});

test('a counter that fails for another reason than access names that error', async () => {
  const { rig, zones } = desktop();
  zones.package.counter.error = 'EINVAL';
  await rig.start({ devices: { cpu: { driver: 'rapl' } } });
  expect([rig.info('cpu').cause, rig.logged(/grant/)]).toEqual([expect.stringContaining('(EINVAL)'), []]);
});

test('zones that come later, and access to them, are found within one interval', async () => {
  const rig = await new Rig().start();
  const zones = addIntelRapl(rig.hardware.sysfs.tree);
  zones.package.counter.error = 'EACCES';
  await rig.until(() => rig.logged(/grant/).length > 0, 1100);
  zones.package.counter.error = undefined;
  // Watts take a second more.
  await rig.until(() => rig.value('rapl/power/cpu') === '20', 2200);
});

test("a container's dangling links are told from missing access", async () => {
  const { rig } = desktop();
  rig.hardware.sysfs.tree.remove('devices/virtual/powercap');
  await rig.start({ devices: { cpu: { driver: 'rapl' } } });
  expect(rig.info('cpu').cause).toMatch(/hidden, as they are in a container.*sysfs_root/);
});

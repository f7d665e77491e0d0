import fc from 'fast-check';
import { expect, test } from 'vitest';
import { supplyReadings, supplyValue } from '../../../src/drivers/hwmon/supplies/readings.js';
import { addLaptop, SimulatedSupply } from '../../../src/simulators/power/supplies.js';
import { SimulatedFile } from '../../../src/simulators/sysfs-tree.js';
import { Rig } from '../../support/rig.js';
import { observe, onlineIds } from './support.js';

async function valuesOf(contents) {
  const rig = new Rig();
  new SimulatedSupply(rig.hardware.sysfs, 'some-gauge', { type: 'Battery', ...contents });
  await rig.start();
  return rig.values('some_gauge_some-gauge');
}

test('a battery keeps its hwmon id and voltage, and gains the rest with no kWh total', async () => {
  const rig = new Rig();
  const { battery, adapter } = addLaptop(rig.hardware.sysfs);
  await rig.start();
  expect(onlineIds(rig)).toEqual(['ac_ac', 'bat0_sim0077']);
  expect(rig.values('bat0_sim0077')).toEqual({
    'voltage/in0': '11.9',
    'charge/battery': '60',
    'text/status': 'Discharging',
    'power/discharge': '7.25',
    'text/health': '90',
    'text/stored': '27',
    'text/capacity': '45',
  });
  expect([rig.info('ac_ac').name, rig.values('ac_ac')]).toEqual(['Mains adapter', { 'flag/mains': 'OFF' }]);

  adapter.set({ online: 2 });
  battery.set({ status: 'Charging', power_now: 30e6 });
  await rig.advance(1100);
  expect([rig.value('ac_ac/flag/mains'), rig.value('bat0_sim0077/power/discharge')]).toEqual(['ON', '0']);

  battery.set({ present: 0 });
  await rig.advance(1100);
  expect(new Set(Object.values(rig.values('bat0_sim0077')))).toEqual(new Set(['None']));
});

test.each([
  ['Discharging', 900_000, '10.8'],
  ['Discharging', -900_000, '10.8'],
  ['Charging', -900_000, '0'],
  ['Not charging', 0, '0'],
  ['Full', 20_000, '0'],
  ['Unknown', 0, '0'],
  ['Unknown', 900_000, 'None'],
])('%s at %i µA drains %s W', async (status, current_now, watts) => {
  const values = await valuesOf({ status, current_now, voltage_now: 12e6, voltage_min_design: 11.4e6 });
  expect(values['power/discharge']).toBe(watts);
});

test.each([
  [{ capacity: 55, charge_now: 10_730, charge_full: 1000 }, '55'],
  [{ charge_now: 10_730, charge_full: 1000 }, 'None'],
  [{ charge_now: 1020, charge_full: 1000 }, '100'],
  [{ energy_now: 250, energy_full: 1000 }, '25'],
  [{ energy_now: 0, energy_full: 0 }, 'None'],
  [{ capacity: 30, charge_now: 1500, charge_full: 2000, charge_full_design: 5000 }, '75'],
  [{ capacity: 74, energy_now: 1500, energy_full: 2000, energy_full_design: 5000 }, '74'],
  [{ capacity: 80, energy_now: 1500, energy_full: 2000, energy_full_design: 5000 }, '80'],
  [{ capacity: 30, charge_now: 1500, charge_full: 0, charge_full_design: 5000 }, '30'],
  [{ capacity: 0 }, '0'],
  [{ capacity: 255 }, 'None'],
])('%j is a level of %s', async (contents, level) => {
  expect((await valuesOf(contents))['charge/battery']).toBe(level);
});

test.each([
  [{ energy_now: 500e6, energy_full: 50e6 }, 'None'],
  [{ charge_now: 40e6, charge_full: 4e6, voltage_min_design: 10e6 }, 'None'],
  [{ charge_now: 3e6, charge_full: 4e6, voltage_min_design: 10e6 }, '30'],
  [{ energy_now: 20e6 }, '20'],
])('%j stores %s Wh', async (contents, stored) => {
  expect((await valuesOf(contents))['text/stored']).toBe(stored);
});

test('a file that fails costs only what comes from it', async () => {
  const rig = new Rig();
  const { battery } = addLaptop(rig.hardware.sysfs);
  await rig.start();
  battery.chip.fail('device/status', 'ENODEV');
  await rig.advance(1100);
  expect(rig.values('bat0_sim0077')).toMatchObject({
    'text/status': 'None',
    'power/discharge': 'None',
    'charge/battery': '60',
  });
});

test('a mouse is asked for nothing but its scope', async () => {
  const rig = new Rig();
  const contents = { type: 'Battery', scope: 'Device', online: 1, capacity: 50, status: 'Discharging' };
  const { reads } = observe(new SimulatedSupply(rig.hardware.sysfs, 'hid-mouse-battery', contents).chip);
  await rig.start();
  await rig.advance(45_000);
  expect([onlineIds(rig), [...new Set(reads)]]).toEqual([[], ['device/scope']]);
});

test.each([
  ['alone with a battery is the mains', 'charger', { gauge: 'Battery' }, 'ON'],
  ['beside a mains adapter is not', 'charger', { gauge: 'Battery', ADP1: 'Mains' }, undefined],
  ['on a machine with no battery is not', 'charger', {}, undefined],
  ['that is one USB-C port of several is not', 'ucsi', { gauge: 'Battery' }, undefined],
])('a USB input %s', async (_, name, others, expected) => {
  const rig = new Rig();
  for (const [each, type] of Object.entries({ ...others, [name]: 'USB' }))
    new SimulatedSupply(rig.hardware.sysfs, each, { type, online: 1 });
  await rig.start();
  expect(rig.value(`${name}_${name}/flag/mains`)).toBe(expected);
});

test('on a kernel that gives a battery no hwmon chip, it has the same id and voltage, within one interval', async () => {
  const rig = await new Rig().start();
  const { tree } = rig.hardware.sysfs;
  const folder = 'devices/platform/firmware/power_supply/BAT0';
  const files = { type: 'Battery', capacity: '60', voltage_now: '11900000', serial_number: 'SIM0077' };
  for (const [name, text] of Object.entries(files)) tree.put(`${folder}/${name}`, new SimulatedFile(text, 0o444));
  tree.put('class/power_supply/BAT0', folder);
  await rig.advance(1100);
  expect(rig.values('bat0_sim0077')).toEqual({ 'charge/battery': '60', 'voltage/in0': '11.9' });
});

test('no contents give a level outside 0 to 100, or a negative drain', () => {
  const content = fc.oneof(
    fc.integer().map(String),
    fc.nat(200).map(String),
    fc.string(),
    fc.constantFrom('Discharging', { code: 'EIO' }),
  );
  fc.assert(
    fc.property(fc.array(content, { minLength: 3 }), (texts) => {
      for (const reading of supplyReadings.battery.filter(({ kind }) => kind === 'charge' || kind === 'power')) {
        for (const files of reading.from) {
          const value = supplyValue(reading, files, new Map(files.map((file, at) => [file, texts[at]]))) ?? 0;
          expect(value >= 0 && value <= (reading.kind === 'charge' ? 100 : Number.MAX_VALUE)).toBe(true);
        }
      }
    }),
    { seed: 1, numRuns: 500 },
  );
});

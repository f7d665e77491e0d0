import { expect, test } from 'vitest';
import { allPages } from '../../../../src/simulators/pmbus/chip.js';
import { linear } from '../../../../src/simulators/pmbus/scales.js';
import { SupplySimulator } from '../../../../src/simulators/pmbus/supply.js';
import { Bench, converter } from '../bench.js';

const supply = () => new SupplySimulator();

test('every fault bit of the standard raises its own alarm, or else "other_fault"', async () => {
  const bench = new Bench(supply);
  bench.chip.defineStatus(allPages, 0x7f);
  await bench.run();
  // prettier-ignore
  const names = {
    0x7a: ['crit', 'max', 'min', 'lcrit', 'setpoint', 'slow_on', 'slow_off', 'tracking'].map((name) => `voltage_vout1_${name}`),
    0x7b: [...['crit', 'low_voltage', 'max', 'lcrit', 'share'].map((name) => `current_iout1_${name}`), 'power_pout1_cap', 'power_pout1_crit', 'power_pout1_max'],
    0x7c: [...['crit', 'max', 'min', 'lcrit', 'lcrit'].map((name) => `voltage_vin_${name}`), 'current_iin_crit', 'current_iin_max', 'power_pin_max'],
    0x7d: ['crit', 'max', 'min', 'lcrit'].map((name) => `temperature_any_${name}`),
    0x7e: ['communication', 'communication', 'communication', 'other_fault', 'other_fault', 'other_fault', 'communication', 'other_fault'],
    0x7f: ['other_fault', 'other_fault', 'fuse_a', 'fuse_b', 'oring_a', 'oring_b', 'oring_output', null],
    0x80: ['other_fault'],
    0x81: ['fan_fan1_fault', 'other_fault', 'fan_fan1_alarm', 'other_fault', null, null, 'airflow_fault', 'airflow_warning'],
  };
  for (const [code, fromBit7] of Object.entries(names)) {
    for (const [at, name] of fromBit7.entries()) {
      await bench.poll();
      bench.chip.latches(Number(code) === 0x7e ? allPages : 0).latch(Number(code), 0x80 >> at);
      await bench.poll();
      const expected = name ? [`alarm/${name}`, ...(name === 'communication' ? [] : ['alarm/any'])] : [];
      expect(bench.alarmsOn.sort(), `register ${code}, bit ${7 - at}`).toEqual(expected.sort());
    }
  }
});

test('of two temperatures that share their bits, the one beyond the limit has the alarm', async () => {
  const bench = await new Bench(supply).run();
  bench.chip.set('temperature/temp2', 90);
  await bench.poll();
  expect(bench.alarmsOn.sort()).toEqual(['alarm/any', 'alarm/temperature_any_max', 'alarm/temperature_temp2_max']);
});

test('an alarm from a limit of zero means nothing', async () => {
  const bench = new Bench(converter([0], (chip) => (chip.cell(0, 0x4a).value = 0)));
  bench.chip.set('current/iout1', 20);
  await bench.run();
  expect(bench.alarmsOn).toEqual(['alarm/current_iout1_max']);
  expect(bench.info('chip').channels['current/iout1'].limits ?? {}).toEqual({});
});

test.each([0x0000, 0xf800])('an alarm counts from when its limit, found as the word %i, is set', async (zero) => {
  const bench = new Bench(converter([0], (chip) => (chip.cell(0, 0x4a).value = zero)));
  bench.chip.set('current/iout1', 20);
  await bench.run({ allow: ['iout1_max'] });
  expect(bench.alarmsOn).toEqual(['alarm/current_iout1_max']);
  await bench.command('iout1_max', 30);
  bench.chip.set('current/iout1', 35);
  await bench.advance(2000);
  expect(bench.alarmsOn.sort()).toEqual(['alarm/any', 'alarm/current_iout1_max']);
});

test('with no STATUS_INPUT, an input fault is an other fault, and blamed on neither current nor power', async () => {
  const build = converter([0], (chip) => {
    chip.defineWords(0, { 0x89: linear.word(5), 0x97: linear.word(250) });
    chip.define(allPages, 0x7c, undefined);
  });
  const chip = await new Bench(build).run();
  const alarms = () => ['current_iin_alarm', 'power_pin_alarm', 'other_fault'].map((name) => chip.get(`alarm/${name}`));
  expect(alarms()).toEqual(['OFF', 'OFF', 'OFF']);
  chip.chip.latches(0).setCondition(0x7c, 0x20, true);
  await chip.poll();
  expect(alarms()).toEqual(['None', 'None', 'ON']);
});

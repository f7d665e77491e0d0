import { expect, test } from 'vitest';
import { start } from './support.js';

const onBattery = { 'ups.status': 'OB' };
test.each([
  ['voltage/ac_input', { 'input.voltage': 1.2 }, 'None'],
  ['voltage/ac_input', { 'input.voltage': 0, ...onBattery }, '0'],
  ['voltage/ac_input', { 'input.voltage': 5.02, 'input.frequency': undefined }, '5.02'],
  ['voltage/ac_input', { 'input.voltage': 402 }, 'None'],
  ['voltage/ac_input', { 'input.voltage': 402, 'input.phases': 3 }, '402'],
  ['voltage/ac_input', { 'input.voltage': 380, ...onBattery }, '380'],
  ['voltage/ac_output', { 'output.voltage': 23.1 }, 'None'],
  ['voltage/ac_output', { 'output.voltage': 48, 'output.voltage.nominal': 48 }, '48'],
  ['voltage/ac_output', { 'output.voltage': 0, 'ups.status': 'OFF' }, '0'],
  ['voltage/ac_output', { 'input.voltage': 119, 'output.voltage': 138 }, 'None'],
  ['voltage/ac_output', { 'input.voltage': 234, 'output.voltage': 266 }, 'None'],
  ['voltage/ac_output', { 'input.voltage': 0, 'output.voltage': 138, ...onBattery }, 'None'],
  ['voltage/ac_output', { 'input.voltage': 0, 'output.voltage': 245, ...onBattery }, '245'],
  ['voltage/ac_output', { 'input.voltage': 137, 'output.voltage': 138 }, '138'],
  ['voltage/ac_output', { 'input.voltage': 208, 'output.voltage': 240 }, '240'],
  ['voltage/ac_output', { 'input.voltage': 160, 'output.voltage': 184, 'ups.status': 'OL BOOST' }, '184'],
  ['voltage/ac_output', { 'input.voltage': undefined, 'output.voltage': 262 }, '262'],
  ['voltage/ac_output', { 'input.voltage': 208, 'output.voltage': 277, 'output.voltage.nominal': 277 }, '277'],
  ['voltage/battery', { 'battery.voltage': 0 }, 'None'],
  ['voltage/battery', { 'battery.voltage': 545, 'ups.power.nominal': 1000 }, 'None'],
  ['voltage/battery', { 'battery.voltage': 545, 'ups.power.nominal': 30_000 }, '545'],
  ['voltage/battery', { 'battery.voltage': 136, 'battery.voltage.nominal': 12 }, 'None'],
  ['voltage/battery', { 'battery.voltage': 5.4, 'battery.voltage.nominal': 48 }, 'None'],
  ['voltage/battery', { 'battery.voltage': 54.6, 'battery.voltage.nominal': 24 }, '54.6'],
  ['voltage/battery', { 'battery.voltage': 2.27, 'battery.voltage.nominal': 72 }, '2.27'],
  ['mains_frequency/ac_input', { 'input.frequency': 5 }, 'None'],
  ['mains_frequency/ac_input', { 'input.frequency': 0 }, 'None'],
  ['mains_frequency/ac_input', { 'input.frequency': 0, ...onBattery }, '0'],
  ['duration/runtime', { 'battery.runtime': 65_535 }, 'None'],
  ['duration/runtime', { 'battery.runtime': 0 }, 'None'],
  ['charge/battery', { 'battery.charge': 0 }, 'None'],
  ['charge/battery', { 'battery.charge': 0, 'ups.status': 'OL CHRG LB' }, '0'],
  ['current/ac_output', { 'output.current': 0 }, 'None'],
  ['current/ac_output', { 'output.current': 0, 'ups.load': 0 }, '0'],
  ['current/ac_output', { 'output.current': 90, 'ups.power.nominal': 900 }, 'None'],
  ['power/input', { 'input.realpower': 0 }, 'None'],
  ['text/apparent_power', { 'ups.power': 180, 'ups.realpower': 150 }, '180'],
  ['text/apparent_power', { 'output.power': 0.18, 'ups.realpower': 150 }, undefined],
  ['text/self_test', { 'ups.test.result': 'Done and passed' }, 'Done and passed'],
  ['text/self_test', { 'ups.test.result': '0' }, undefined],
  ['temperature/ambient_2', { 'ambient.2.temperature': -4 }, '-4'],
  ['temperature/ambient', { 'ambient.temperature': 21, 'ambient.present': 'no' }, 'None'],
  ['humidity/ambient', { 'ambient.humidity': 41.5 }, '41.5'],
  ['humidity/ambient', { 'ambient.humidity': 0 }, 'None'],
])('%s with %j is %s', async (key, variables, value) => {
  const { rig } = await start(variables);
  expect(rig.value(`ups/${key}`)).toBe(value);
});

test('0 °C is a placeholder until the probe has given another value', async () => {
  const { rig, report } = await start({ 'ambient.temperature': 0 });
  for (const celsius of [0.5, 0]) await report({ 'ambient.temperature': celsius });
  expect(rig.history('ups/temperature/ambient')).toEqual(['None', '0.5', '0']);
});

const byPhase = (pattern, values) =>
  Object.fromEntries(values.map((value, at) => [pattern.replace('#', at + 1), value]));

test('three phases are published and added up, and a phase that is missing spoils the sum', async () => {
  const { rig, report } = await start({
    'ups.load': undefined,
    'ups.realpower.nominal': undefined,
    ...byPhase('input.L#-N.voltage', [229, 230, 231]),
    ...byPhase('input.L#.realpower', [31_000, 32_000, 33_000]),
    ...byPhase('output.L#-N.voltage', [230, 230, 230]),
    ...byPhase('ups.L#.realpower', [30_000, 29_000, 28_000]),
    ...byPhase('output.L#.power.percent', [40, 30, 20]),
  });
  expect(rig.values('ups')).toMatchObject({
    'power/input': '96000',
    'power/output': '87000',
    'power/output_l2': '29000',
    'load/output': '30',
    'voltage/ac_input_l3': '231',
  });
  expect(Object.keys(rig.values('ups')).filter((key) => key.startsWith('energy/'))).toEqual(['energy/output']);
  await report({ 'ups.L3.realpower': undefined, 'input.L1-N.voltage': 0 });
  expect(rig.values('ups')).toMatchObject({ 'power/output': 'None', 'voltage/ac_input_l1': '0', 'flag/mains': 'ON' });
});

test('the phases of zeros that a single-phase UPS lists are left out', async () => {
  const { rig } = await start(byPhase('output.L#.realpower', [0, 0, 0]));
  const watts = Object.entries(rig.values('ups')).filter(([key]) => key.startsWith('power/'));
  expect(watts).toEqual([['power/output', '108']]);
});

test("a PDU is called one, its input gets the kWh, and its outlets' readings are published", async () => {
  const { rig } = await start({
    'device.type': 'pdu',
    'ups.load': undefined,
    'input.realpower': 410,
    'outlet.1.status': 'On/Closed',
    'outlet.1.realpower': 410,
    'outlet.12.status': 'off',
    'outlet.12.current': 0,
    'outlet.group.2.power': 450,
  });
  expect(rig.info('ups').name).toBe('Line 900 PDU');
  expect(rig.values('ups')).toMatchObject({
    'energy/input': '0',
    'flag/outlet_1': 'ON',
    'power/outlet_1': '410',
    'flag/outlet_12': 'OFF',
    'current/outlet_12': '0',
    'text/outlet_group_2_apparent_power': '450',
  });
});

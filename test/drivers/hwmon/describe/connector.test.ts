import { expect, test } from 'vitest';
import { entities, startChip } from '../support.js';

const numbered = (prefix, first, raws) =>
  Object.fromEntries(raws.map((raw, at) => [`${prefix}${first + at}_input`, raw]));
const milliamps = [7000, 7500, 7250, 7000, 6750, 7500];
const chips = {
  astral12vhpwr: { ...numbered('curr', 1, milliamps), ...numbered('in', 0, Array(6).fill(12_000)) },
  ampinel: { ...numbered('curr', 1, [43_000, ...milliamps]), power1_label: 'Total power', power1_input: 516e6 },
  wireview: {
    ...numbered('curr', 1, [...milliamps, 43_000]),
    power1_label: 'Total',
    power1_input: 516e6,
    fan1_input: 5,
    intrusion0_alarm: 0,
    intrusion1_alarm: 1,
    fault_status_raw: 0,
  },
};

test.each([
  ['astral12vhpwr', 'total'],
  ['ampinel', 'total_power'],
  ['wireview', 'total'],
])('%s has its pins summed up and its kWh, and warns of a pin that has lost contact', async (name, total) => {
  const { rig, chip } = await startChip({ name, ...chips[name] });
  expect(rig.values('chip')).toMatchObject({
    'current/highest_pin': '7.5',
    'current/pin_spread': '0.75',
    [`power/${total}`]: '516',
    [`energy/${total}`]: '0',
    'alarm/connector': 'OFF',
    'alarm/any': 'OFF',
  });
  chip.set({ curr4_input: 500 });
  await rig.advance(4000);
  expect(rig.values('chip')).toMatchObject({ 'current/pin_spread': '7', 'text/alarm_causes': 'Connector overload' });
});

test('a pin that cannot be read is not 0 A', async () => {
  const { rig, chip } = await startChip({ name: 'astral12vhpwr', ...chips.astral12vhpwr });
  chip.fail('curr3_input', 'EIO');
  await rig.advance(5000);
  const keys = ['current/highest_pin', 'current/pin_spread', 'power/total', 'alarm/connector'];
  expect(keys.map((key) => rig.value(`chip/${key}`))).toEqual(Array(4).fill('None'));
});

test('the alarm works with the pins excluded', async () => {
  const listing = { exclude: ['current/*'] };
  const { rig } = await startChip({ name: 'ampinel', ...chips.ampinel, curr2_input: 10_000 }, { listing });
  await rig.advance(4000);
  expect([rig.value('chip/alarm/connector'), rig.value('chip/current/highest_pin')]).toEqual(['ON', undefined]);
});

test("a WireView's fault counts from the start and is named, and its fan shows a duty", async () => {
  const { rig, chip } = await startChip({
    name: 'wireview',
    ...chips.wireview,
    intrusion0_alarm: 1,
    fault_status_raw: 0x28,
  });
  expect(rig.values('chip')).toMatchObject({
    'alarm/any': 'ON',
    'text/alarm_causes': 'Connector fault',
    'text/fault': 'Pin current too high, Uneven current',
    'duty/fan1': '5',
  });
  expect(Object.values(entities(rig, 'chip')).filter(({ name }) => /intrusion/i.test(name))).toEqual([]);
  chip.fail('intrusion0_alarm', 'ENODATA');
  await rig.advance(1000);
  expect(rig.values('chip')).toMatchObject({ 'alarm/any': 'None', 'text/fault': 'None' });
});

import { expect, test } from 'vitest';
import { smallUps } from '../../../src/simulators/power/upsd.js';
import { Rig } from '../../support/rig.js';
import { start } from './support.js';

test('load times rating is labelled an estimate, gets a kWh total, and only LIST is sent', async () => {
  const { rig, server } = await start({ 'ups.load': 5, 'ups.realpower.nominal': 390 });
  expect(rig.values('ups')).toMatchObject({
    'power/output': '19.5',
    'load/output': '5',
    'charge/battery': '100',
    'duration/runtime': '2400',
    'voltage/ac_input': '231',
    'mains_frequency/ac_input': '50',
    'flag/mains': 'ON',
    'alarm/any': 'OFF',
  });
  expect(rig.info('ups').channels).toMatchObject({
    'power/output': { label: 'Estimated output power' },
    'energy/output': { label: 'Estimated output energy' },
  });
  await rig.advance(125_000);
  expect(Number(rig.value('ups/energy/output'))).toBeCloseTo((19.5 * 120) / 3.6e6, 4);
  expect(server.requests).toEqual(new Set(['LIST UPS', 'LIST VAR rack']));
});

const noRating = { 'ups.realpower.nominal': undefined };
test.each([
  ['measured watts win', { 'ups.realpower': 97 }, {}, '97', 'Output power'],
  ['so do those of the output', { 'output.realpower': 98 }, { rating: 900 }, '98', 'Output power'],
  ['0 W under load is no measurement', { 'ups.realpower': 0 }, {}, '108', 'Estimated output power'],
  [
    'nor is the rating in their place',
    { 'ups.realpower': 2700, 'output.voltage': 230, 'output.current': 0.2 },
    {},
    '108',
    'Estimated output power',
  ],
  ['0 W without load is a measurement', { 'ups.realpower': 0, 'ups.load': 0 }, {}, '0', 'Output power'],
  ["the config's rating wins", {}, { rating: 900 }, '180', 'Estimated output power'],
  ['VA are not watts', { ...noRating, 'ups.power.nominal': 1000 }, {}, undefined, undefined],
  ['a rating of 88 W is wrong', { 'ups.realpower.nominal': 88 }, {}, undefined, undefined],
  ['so is one that has lost its top bits', { 'ups.realpower.nominal': 900 - 512 }, {}, undefined, undefined],
  ['so is one above the VA', { 'ups.power.nominal': 400 }, {}, undefined, undefined],
  [
    'an odd one counts if the VA bear it out',
    { 'ups.realpower.nominal': 864, 'ups.power.nominal': 1440 },
    {},
    '172.8',
    'Estimated output power',
  ],
  [
    '0 W under one name hides no watts under another',
    { 'ups.realpower': 0, 'output.realpower': 98 },
    {},
    '98',
    'Output power',
  ],
  [
    'a rating far below the VA is wrong',
    { 'ups.realpower.nominal': 240, 'ups.power.nominal': 3000 },
    {},
    undefined,
    undefined,
  ],
])('%s', async (_, variables, listing, watts, label) => {
  const { rig } = await start(variables, listing);
  expect([rig.value('ups/power/output'), rig.info('ups').channels['power/output']?.label]).toEqual([watts, label]);
  expect(rig.logged(/add a line such as "rating: 600" to its listing/)).toHaveLength(watts ? 0 : 1);
});

test('the advice about "rating" comes once a load shows that 0 W is no measurement', async () => {
  const { rig, report } = await start({ ...noRating, 'ups.realpower': 0, 'ups.load': 0 });
  expect(rig.logged(/rating/)).toEqual([]);
  await report({ 'ups.load': 30 });
  expect([rig.value('ups/power/output'), rig.logged(/rating/).length]).toEqual(['None', 1]);
});

test('a measured channel never holds an estimate', async () => {
  const { rig, report } = await start({ 'ups.realpower': 97 });
  await report({ 'ups.realpower': undefined });
  await report({ 'ups.realpower': 0 });
  expect(rig.history('ups/power/output')).toEqual(['97', 'None']);
});

const noInput = { 'input.voltage': '0.0' };
const testing = { 'ups.test.result': 'In progress' };
test.each([
  ['OL DISCHRG', {}, 'ON', []],
  ['OL DISCHRG', noInput, 'OFF', ['on_battery', 'any']],
  ['OL DISCHRG', { 'input.voltage': 6.4, 'output.voltage': 229 }, 'OFF', ['on_battery', 'any']],
  ['OL DISCHRG', { 'input.voltage': 5.1, 'input.frequency': undefined }, 'ON', []],
  ['OL DISCHRG', { 'input.voltage': undefined }, 'ON', []],
  ['OB DISCHRG LB', {}, 'OFF', ['on_battery', 'low_battery', 'any']],
  ['OL RB OVER', {}, 'ON', ['replace_battery', 'overload', 'any']],
  ['FSD OL OB', { 'input.voltage': undefined }, 'OFF', ['on_battery', 'shutdown', 'any']],
  ['OL OB', {}, 'ON', []],
  ['ALARM OL BYPASS', {}, 'ON', ['bypass', 'fault', 'any']],
  ['OFF', {}, 'None', ['output_off', 'any']],
  ['OB CAL LB', {}, 'None', []],
  ['OB CAL LB', noInput, 'OFF', ['on_battery', 'low_battery', 'any']],
  ['OB DISCHRG', testing, 'None', []],
  ['OB DISCHRG', { ...testing, ...noInput }, 'OFF', ['on_battery', 'any']],
])('"%s" with %j is mains %s, with the alarms %j', async (status, variables, mains, alarms) => {
  const { rig } = await start({ 'ups.status': status, ...variables });
  const on = Object.entries(rig.values('ups')).filter(([key, value]) => key.startsWith('alarm/') && value === 'ON');
  expect([rig.value('ups/flag/mains'), on.map(([key]) => key.slice(6)).sort()]).toEqual([mains, alarms.sort()]);
});

test('the self-test of a UPS that always gives 0 V is no outage', async () => {
  const { rig, report } = await start(noInput);
  await report({ 'ups.status': 'OL DISCHRG' });
  expect([rig.history('ups/flag/mains'), rig.history('ups/voltage/ac_input')]).toEqual([['ON'], ['None']]);
});

test('an outage is seen although the voltage falls before the status changes', async () => {
  const { rig, report } = await start();
  await report(noInput);
  await report({ 'ups.status': 'OL DISCHRG' });
  expect(rig.values('ups')).toMatchObject({ 'flag/mains': 'OFF', 'voltage/ac_input': '0' });
});

test.each([
  ['Back-UPS BX950MI', 'RB', 'replace_battery'],
  ['Back-UPS BVK1200M2', 'LB', 'low_battery'],
  ['Back-UPS BK500M2_CH', 'LB', 'low_battery'],
  ['Line 900', 'OFF', 'output_off'],
])("on mains, a %s's %s counts only once it lasts", async (model, word, alarm) => {
  const { rig, report } = await start({ 'device.model': model });
  await report({ 'ups.status': `OL ${word}` });
  await rig.advance(30_000);
  await report({ 'ups.status': 'OL' });
  await report({ 'ups.status': `OL ${word}` });
  await rig.advance(30_000);
  expect(rig.history('ups/alarm/any')).not.toContain('ON');
  await rig.advance(6000);
  expect(rig.value(`ups/alarm/${alarm}`)).toBe('ON');
  await report({ 'ups.status': 'OL' });
  await report({ 'ups.status': `OB ${word}` });
  expect(rig.value(`ups/alarm/${alarm}`)).toBe('ON');
});

test('the ALARM that NUT adds to a flicker counts only once it lasts, and at once in an outage', async () => {
  const { rig, report } = await start({ 'device.model': 'Back-UPS BX2200MI' });
  const flicker = { 'ups.status': 'ALARM OL', 'ups.alarm': 'Replace battery! No battery installed!' };
  await report(flicker);
  await rig.advance(62_000);
  expect(rig.history('ups/alarm/any')).not.toContain('ON');
  expect(rig.value('ups/text/fault')).toBe('OK');
  await rig.advance(40_000);
  expect(rig.value('ups/text/alarm_causes')).toBe('Replace battery! No battery installed!');
  await report({ 'ups.status': 'OL' });
  await report({ 'ups.status': 'ALARM OB' });
  expect(rig.value('ups/alarm/fault')).toBe('ON');
});

test("the UPS's own words are the alarm's cause", async () => {
  const { rig, report } = await start({ 'ups.alarm': '0' });
  await report({ 'ups.status': 'ALARM OL RB', 'ups.alarm': 'Fan failure!\tCharger fault!' });
  await report({ 'ups.status': 'ALARM OL', 'ups.alarm': undefined });
  const causes = ['OK', 'Battery needs replacing; Fan failure! Charger fault!', 'Fault'];
  expect(rig.history('ups/text/alarm_causes')).toEqual(causes);
});

test.each([
  ['an error', (ups) => (ups.error = 'DATA-STALE')],
  ['a driver that has only just connected', (ups) => (ups.variables['ups.status'] = 'WAIT')],
])('stale data, told by %s, is None', async (_, makeStale) => {
  const { rig, ups, report } = await start();
  makeStale(ups);
  await rig.advance(1100);
  const { 'energy/output': kWh, ...rest } = rig.values('ups');
  expect([kWh, new Set(Object.values(rest))]).toEqual(['0', new Set(['None'])]);
  ups.error = undefined;
  await report({ 'ups.status': 'OL' });
  expect(rig.value('ups/power/output')).toBe('108');
});

test('a variable may come late, go, or be nonsense', async () => {
  const { rig, report } = await start();
  await report({
    'ups.temperature': '31.5',
    'battery.runtime': undefined,
    'battery.charge': '255',
    'input.voltage': '',
  });
  expect(rig.values('ups')).toMatchObject({
    'temperature/internal': '31.5',
    'duration/runtime': 'None',
    'charge/battery': 'None',
    'voltage/ac_input': 'None',
  });
});

test.each(['60s', '90s'])('a server that drops idle clients costs no reading at %s', async (interval) => {
  const { rig } = await start({}, { interval });
  await rig.advance(200_000);
  expect(rig.history('ups/status')).toEqual(['online']);
});

test.each([
  ['nas', 'nas:3493'],
  ['[::1]', '[::1]:3493'],
  [4000, '127.0.0.1:4000'],
])('the server %s is %s', async (server, address) => {
  const { rig } = await start({}, { server }, { address });
  expect(rig.value('ups/status')).toBe('online');
});

test.each([
  [{}, { spare: smallUps() }, /several devices; set "ups" to one of "rack", "spare"/],
  [{ ups: 'rak' }, {}, /has no UPS "rak"; it has "rack"/],
  [{ ups: 'spare' }, { spare: { error: 'DRIVER-NOT-CONNECTED' } }, /driver for the UPS is not running; start it/],
  [{ ups: 'spare' }, { spare: { error: 'DATA-STALE' } }, /no fresh data from the UPS; check/],
  [{ server: 'nas' }, {}, /upsd at nas:3493 cannot be reached \(ECONNREFUSED\); check that it runs/],
])('%j names the cause and the fix', async (listing, others, cause) => {
  const { rig, server } = await start({}, listing, { others });
  expect([rig.info('ups').cause, server.clients.size]).toEqual([expect.stringMatching(cause), 0]);
});

test('a name cannot smuggle a command in', () => {
  const devices = { ups: { driver: 'nut', ups: 'rack\nFSD rack' } };
  expect(() => new Rig().app({ devices })).toThrow(/devices.ups.ups: expected its name in NUT/);
});

test.each([
  ['an endless line', (client) => client.data(Buffer.alloc(5000, 'x')), /a line of over 4096 bytes/],
  [
    'an endless list',
    (client) => client.data(Buffer.from(`BEGIN LIST VAR rack${'\n'.repeat(20_000)}`)),
    /over 10000 lines/,
  ],
  ['a trickle', (client) => setInterval(() => client.data(Buffer.from('B')), 500), /did not answer within 3 s/],
  ['another protocol', (client) => client.data(Buffer.from('SSH-2.0\r\n')), /check that "server" is NUT's port/],
])('%s takes the UPS offline', async (_, send, cause) => {
  const { rig, server } = await start();
  server.deliver = (_answer, client) => send(client);
  await rig.until(() => rig.value('ups/status') === 'offline');
  expect([rig.info('ups').cause, rig.value('ups/power/output')]).toEqual([expect.stringMatching(cause), 'None']);
});

test.each([
  ['voltage/battery', { 'battery.voltage': 135, 'battery.voltage.nominal': 12 }, { scale: 0.1 }, '13.5'],
  ['voltage/ac_input', { 'input.voltage': 23.1 }, { scale: 10 }, '231'],
  ['voltage/ac_input', { 'input.voltage': 2320 }, { scale: 0.1 }, '232'],
  ['mains_frequency/ac_input', { 'input.frequency': 5 }, { scale: 10 }, '50'],
  ['power/output', { 'ups.realpower': 2700, 'output.voltage': 230, 'output.current': 0.2 }, { scale: 0.01 }, '27'],
  // A right value in another unit need not look plausible.
  ['voltage/ac_input', { 'input.voltage': 231 }, { scale: 0.001 }, '0.231'],
  // A small correction lets no nonsense through, and a placeholder is one at any scale.
  ['voltage/ac_input', { 'input.voltage': 2320 }, { scale: 0.9 }, 'None'],
  ['temperature/internal', { 'ups.temperature': 0 }, { offset: -2 }, 'None'],
  ['duration/runtime', { 'battery.runtime': 65535 }, { scale: 0.5 }, 'None'],
])('%s of %j with the options %j is %s', async (key, variables, options, expected) => {
  const { rig } = await start(variables, { channels: { [key]: options } });
  expect(rig.value(`ups/${key}`) ?? 'None').toBe(expected);
});

test('a load that only its scale makes plausible gives no tenfold estimate', async () => {
  const { rig } = await start({ 'ups.load': 400 }, { channels: { 'load/output': { scale: 0.1 } } });
  expect([rig.value('ups/load/output'), rig.value('ups/power/output')]).toEqual(['40', undefined]);
});

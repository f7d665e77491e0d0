import { expect, test } from 'vitest';
import { smallUps, UpsdSimulator } from '../../../src/simulators/power/upsd.js';
import { Rig } from '../../support/rig.js';

async function start(variables = {}, listing = {}, { others = {}, address } = {}) {
  const rig = new Rig();
  const ups = smallUps();
  Object.assign(ups.variables, variables);
  const server = rig.hardware.nut.start(new UpsdSimulator({ rack: ups, ...others }), address);
  await rig.start({ devices: { ups: { driver: 'nut', ...listing } } });
  async function report(changes) {
    Object.assign(ups.variables, changes);
    await rig.advance(1100);
  }
  return { rig, ups, server, report };
}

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
  expect(new Set(server.requests)).toEqual(new Set(['LIST UPS', 'LIST VAR rack']));
});

const noRating = { 'ups.realpower.nominal': undefined };
test.each([
  ['measured watts win', { 'ups.realpower': 97 }, {}, '97', 'Output power'],
  ['so do those of the output', { 'output.realpower': 98 }, { rating: 900 }, '98', 'Output power'],
  ['0 W under load is no measurement', { 'ups.realpower': 0 }, {}, '108', 'Estimated output power'],
  ['0 W without load is one', { 'ups.realpower': 0, 'ups.load': 0 }, {}, '0', 'Output power'],
  ["the config's rating wins", {}, { rating: 900 }, '180', 'Estimated output power'],
  ['VA are not watts', { ...noRating, 'ups.power.nominal': 1000 }, {}, undefined, undefined],
  ['a rating of 88 W is wrong', { 'ups.realpower.nominal': 88 }, {}, undefined, undefined],
  ['so is one far below the VA', { 'ups.realpower.nominal': 240, 'ups.power.nominal': 3000 }, {}, undefined, undefined],
])('%s', async (_, variables, listing, watts, label) => {
  const { rig } = await start(variables, listing);
  expect([rig.value('ups/power/output'), rig.info('ups').channels['power/output']?.label]).toEqual([watts, label]);
  expect(rig.logged(/set "rating"/)).toHaveLength(watts ? 0 : 1);
});

test('a measured channel never holds an estimate', async () => {
  const { rig, report } = await start({ 'ups.realpower': 97 });
  await report({ 'ups.realpower': undefined });
  await report({ 'ups.realpower': 0 });
  expect(rig.history('ups/power/output')).toEqual(['97', 'None']);
});

test.each([
  ['OL DISCHRG', 'ON', []],
  ['OB DISCHRG LB', 'OFF', ['on_battery', 'low_battery', 'any']],
  ['OL RB OVER', 'ON', ['replace_battery', 'overload', 'any']],
  ['FSD OL OB', 'OFF', ['on_battery', 'shutdown', 'any']],
  ['ALARM OL BYPASS', 'ON', ['bypass', 'fault', 'any']],
  ['OFF', 'None', ['output_off', 'any']],
  ['OB CAL', 'None', []],
])('"%s" is mains %s, with the alarms %j', async (status, mains, alarms) => {
  const { rig } = await start({ 'ups.status': status });
  const on = Object.entries(rig.values('ups')).filter(([key, value]) => key.startsWith('alarm/') && value === 'ON');
  expect([rig.value('ups/flag/mains'), on.map(([key]) => key.slice(6)).sort()]).toEqual([mains, alarms.sort()]);
});

test("an APC BX's brief battery alarms on mains are not believed, and lasting ones are", async () => {
  const { rig, report } = await start({ 'device.model': 'Back-UPS BX950MI' });
  await report({ 'ups.status': 'OL LB RB' });
  await report({ 'ups.status': 'OL' });
  await report({ 'ups.status': 'OL RB' });
  expect(rig.history('ups/alarm/any')).toEqual(['OFF']);
  await rig.advance(36_000);
  expect(rig.value('ups/alarm/replace_battery')).toBe('ON');
  await report({ 'ups.status': 'OB LB' });
  expect(rig.value('ups/alarm/low_battery')).toBe('ON');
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

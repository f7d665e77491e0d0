import { expect, test } from 'vitest';
import { MsiSimulator } from '../../../src/simulators/msi.js';
import { msiRig, msiValues, report, wrongValues } from '../../support/usb-supplies.js';

const id = 'msipsu_usb-sim-1-1';
const ofTs = {
  'current/connector1_pin3': '2.25',
  'current/connector2_pin6': '0',
  'current/highest_pin': '2.25',
  'current/pin_spread': '0.375',
  'duration/total_uptime': '2000584',
  'alarm/connector': 'OFF',
  'alarm/any': 'OFF',
};
const ofP = { 'voltage/12v2': '12.125', 'current/12v2': '6', 'voltage/ac_input': '230' };

test.each([
  [0xe749, 'MEG Ai1000P', ofP, '12 20 41 42 d0 e0'],
  [0x56d4, 'MEG Ai1300P', ofP, '12 20 41 42 d0 e0'],
  [0xc9eb, 'MEG Ai1600T', {}, '12 41 42 d0 e0'],
  [0xaa6f, 'MPG Ai1300TS', ofTs, '12 13 41 42 c0 c1 d0 d1 e0 e1'],
  [0x808c, 'MPG Ai1600TS', ofTs, '12 13 41 42 c0 c1 d0 d1 e0 e1'],
])('product %i is found as an %s, and gets only the handshake and reads', async (productId, model, own, registers) => {
  const { rig, requests } = msiRig(new MsiSimulator(productId));
  await rig.start();
  await rig.advance(10_000);
  expect(rig.values(id)).toMatchObject({ ...msiValues, ...own, 'energy/output': '0' });
  expect(Object.keys(rig.values(id)).filter((key) => /^alarm|pin/.test(key)).length > 0).toBe(own === ofTs);
  expect(rig.info(id)).toMatchObject({ name: `MSI ${model}`, model, manufacturer: 'MSI' });
  expect(rig.info(id).settings).toEqual({});
  expect(JSON.parse(rig.value('summary'))).toMatchObject({ power: 266, power_counts: 'supply' });
  expect(requests[0]).toBe('fa 51');
  expect([...new Set(requests.slice(1))].sort()).toEqual(registers.split(' ').map((register) => `51 ${register}`));
});

test("a TS model's serial number and own limits are in its info", async () => {
  const { rig, start } = msiRig();
  await start();
  expect(rig.info('psu')).toMatchObject({
    serial: 'SIM0001MSI',
    details: { revision: '10', pin_protection: true, pin_limit_amps: 12, spread_limit_amps: 5.5, cut_delay: 180 },
  });
});

test("another of MSI's products is left alone", async () => {
  const { rig, requests } = msiRig(new MsiSimulator(0xb130));
  await rig.start();
  expect(requests).toEqual([]);
});

test.each([
  ['a pin at its rating', [8, 8, 9.5, 8, 8, 8], 'ON'],
  ['a pin that carries little', [7, 7, 7, 7, 7, 3], 'ON'],
  ['a sound cable at full load', [7.625, 7.8125, 8.25, 7.875, 8.5625, 8], 'OFF'],
  ['an uneven idle', [0.0625, 0.4375, 0.125, 0.125, 0.25, 0.125], 'OFF'],
])('the pin alarm, for %s on the second connector beside an unused one', async (_, pins, alarm) => {
  const { rig, supply, start } = msiRig();
  await start();
  supply.connectors = [[0, 0, 0, 0, 0, 0], pins];
  await rig.advance(1000);
  expect(rig.value('psu/alarm/connector')).toBe('OFF');
  await rig.advance(3000);
  expect(rig.values('psu')).toMatchObject({ 'alarm/connector': alarm, 'alarm/any': alarm });
});

test.each([
  [0, '12v_over_current'],
  [2, '3v3_over_current'],
  [3, 'connector1_pin1_over_current'],
  [14, 'connector2_pin6_over_current'],
  [15, 'over_power'],
  [16, 'over_temperature'],
  [17, 'fan1'],
])("the supply's flag %i is alarm/%s", async (at, name) => {
  const { rig, supply, start } = msiRig();
  supply.alarmFlags[at] = 1;
  await start();
  const on = Object.entries(rig.values('psu')).filter(([, value]) => value === 'ON');
  expect(on.map(([key]) => key).sort()).toEqual([`alarm/${name}`, 'alarm/any'].sort());
});

test.each([
  [[1, 0], 'Connector 1 has a pin over its limit'],
  [[0, 2], 'Connector 2 is unevenly loaded'],
  [[3, 9], 'Connector 1 has a pin over 18 A; Connector 2 has the unknown status 9'],
])('the connector statuses %j are an alarm with its cause', async (connectorStatus, cause) => {
  const { rig, start } = msiRig(Object.assign(new MsiSimulator(), { connectorStatus }));
  await start();
  expect(rig.values('psu')).toMatchObject({ 'alarm/any': 'ON', 'text/alarm_causes': cause });
});

test("a reply whose rails do not add up is not published, and the supply's own alarms still are", async () => {
  const { rig, supply, wire, start } = msiRig();
  await start();
  supply.alarmFlags[15] = 1;
  // The word of the output watts becomes 400.
  wire.deliver = (reply) => wire.send(reply[1] === 0xe0 ? reply.fill(200, 32, 33) : reply);
  await rig.advance(3000);
  const lost = ['power/output', 'voltage/12v', 'current/connector1_pin1', 'current/highest_pin', 'alarm/connector'];
  expect(lost.map((key) => rig.value(`psu/${key}`))).toEqual(lost.map(() => 'None'));
  expect(rig.value('psu/alarm/over_power')).toBe('ON');
  expect(wrongValues(rig, msiValues)).toEqual([]);
  expect(rig.logged(/add up to its watts/)).toHaveLength(1);
});

test('a busy supply is asked again, also for the handshake', async () => {
  const { rig, supply, start } = msiRig();
  supply.busyFor = 4;
  await start();
  supply.busyFor = 2;
  await rig.advance(2000);
  expect(rig.history('psu/power/output')).toEqual(['266']);
  supply.busyFor = 3;
  await rig.advance(2000);
  expect(rig.history('psu/power/output')).toEqual(['266', 'None', '266']);
  expect(rig.logged(/stays busy/)).toHaveLength(1);
});

test('a supply that has restarted gets the handshake after one timeout, and stays online', async () => {
  const { rig, supply, requests, start } = msiRig();
  await start();
  supply.awake = false;
  requests.length = 0;
  await rig.advance(3000);
  expect(requests.slice(0, 3)).toEqual(['51 e0', 'fa 51', '51 e1']);
  expect(rig.history('psu/status')).not.toContain('offline');
  expect(rig.values('psu')).toMatchObject(msiValues);
});

test("another program's replies, and its refusal of a register, change no reading", async () => {
  const { rig, wire, start } = msiRig();
  let count = 0;
  wire.deliver = (reply) => {
    for (const other of ['51 30 2900', 'fa 52 01', '50 41 03', ...(count++ % 2 ? ['51 fe'] : [])])
      wire.send(report(other));
    wire.send(reply);
  };
  await start();
  await rig.advance(3000);
  expect(rig.history('psu/power/output')).toEqual(['266']);
  expect(rig.values('psu')).toMatchObject(msiValues);
});

test('a register that the supply lacks costs only its own channel', async () => {
  const { rig, wire, start } = msiRig(new MsiSimulator(0x56d4));
  wire.deliver = (reply) => wire.send(reply[1] === 0x20 ? report('51 fe') : reply);
  await start();
  await rig.advance(5000);
  expect(rig.values('psu')).toMatchObject({ ...msiValues, 'voltage/ac_input': 'None' });
});

test('the total alone needs one request a poll', async () => {
  const { rig, requests, start } = msiRig();
  await start({ include: ['power/output'] });
  requests.length = 0;
  await rig.advance(3000);
  expect(requests).toEqual(['51 e0', '51 e0', '51 e0']);
});

test('a supply that answers only the handshake goes offline, and returns by itself', async () => {
  const { rig, wire, start } = msiRig();
  await start();
  wire.deliver = (reply) => reply[0] === 0xfa && wire.send(reply);
  await rig.advance(2000);
  expect(rig.info('psu').cause).toMatch(/stopped answering/);
  wire.deliver = (reply) => wire.send(reply);
  await rig.until(() => rig.value('psu/status') === 'online');
  expect(rig.values('psu')).toMatchObject(msiValues);
});

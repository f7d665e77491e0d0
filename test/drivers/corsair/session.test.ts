import { describe, expect, test } from 'vitest';
import { CorsairSimulator } from '../../../src/simulators/corsair.js';
import { corsairRig, corsairValues, wrongValues } from '../../support/usb-supplies.js';

test('every reading and limit is published, and connecting changes no setting', async () => {
  const { rig, requests, writes, start } = corsairRig();
  await start();
  expect(rig.values('psu')).toEqual({
    ...corsairValues,
    'energy/output': '0',
    'alarm/any': 'OFF',
    'text/alarm_causes': 'OK',
  });
  const { channels, ...info } = rig.info('psu');
  expect(info).toMatchObject({ driver: 'corsair', name: 'Corsair RM1000i', model: 'RM1000i' });
  expect(channels).toMatchObject({
    'voltage/12v': { limits: { lcrit: 8.406, crit: 15.594 } },
    'voltage/5v': { limits: { lcrit: 3.5, crit: 6.5 } },
    'voltage/3v3': { limits: { lcrit: 2.313, crit: 4.297 } },
    'current/12v': { limits: { crit: 100 } },
    'current/3v3': { limits: { crit: 40 } },
    'temperature/vrm': { limits: { crit: 70 } },
    'temperature/case': { limits: { crit: 70 } },
    'power/output': { side: 'output' },
  });
  await rig.stop();
  expect(requests[0]).toBe('fe 03');
  expect(writes()).toEqual([]);
});

test('only known commands are sent, and limits only at the start', async () => {
  const { rig, requests, start } = corsairRig();
  await start();
  const first = new Set(requests.splice(0));
  await rig.advance(2000);
  const reads = (commands) => commands.split(' ').map((command) => `03 ${command}`);
  const everyPoll = ['02 00 00', '02 00 01', '02 00 02', ...reads('8b 8c 96 88 ee 8d 8e 90 d1 d2 d8 f0 3b')];
  expect(new Set(requests)).toEqual(new Set(everyPoll));
  expect(first).toEqual(new Set(['fe 03', ...everyPoll, ...reads('40 44 46 4f')]));
});

test('every product is found, and named after its id if it gives no model', async () => {
  const { rig } = corsairRig(new CorsairSimulator(0x1c02));
  const ids = [3, 4, 5, 6, 7, 8, 9, 0xa, 0xb, 0xc, 0xd, 0x1e, 0x1f, 0x23, 0x27];
  for (const id of ids) rig.hardware.hid.plug(`2-${id}`, new CorsairSimulator(0x1c00 + id, ''));
  await rig.start();
  expect(ids.map((id) => rig.info(`corsairpsu_usb-sim-2-${id}`).name.replace('Corsair ', '')).join(' ')).toBe(
    'HX550i HX650i HX750i HX850i HX1000i (2) HX1200i (3) RM550i RM650i RM750i RM850i RM1000i HX1000i (1) HX1500i HX1200i (1) HX1200i (2)',
  );
  expect(rig.value('corsairpsu_usb-sim-1-1/status')).toBeUndefined();
});

test('the tail of an earlier reply is not taken for data', async () => {
  const { rig, supply, start } = corsairRig(new CorsairSimulator(0x1c1f, 'CORSAIR HX1500i PSU'));
  supply.staleTail = true;
  await start();
  expect(rig.values('psu')).toMatchObject(corsairValues);
  expect(rig.info('psu')).toMatchObject({ name: 'Corsair HX1500i', model: 'HX1500i' });
});

test('a supply that forgets the handshake, at any point of a poll, gets another and loses no reading', async () => {
  const { rig, supply, wire, start } = corsairRig();
  await start({ interval: '20s' });
  let countdown;
  let handshakes = 0;
  wire.onRequest = ([action]) => {
    if (action === 0xfe) handshakes++;
    if (countdown-- === 0) supply.suspend();
  };
  for (let place = 0; place < 34; place++) {
    countdown = place;
    await rig.advance(20_000);
  }
  expect(handshakes).toBe(34);
  expect(wrongValues(rig, corsairValues)).toEqual([]);
  expect(rig.history('psu/+/+')).not.toContain('None');
});

test('a supply that is silent, or never satisfied with a handshake, is offline with the cause', async () => {
  const { rig, supply, wire, start } = corsairRig();
  wire.deliver = () => {};
  await start();
  expect(rig.info('psu').cause).toMatch(/handshake failed \(no reply within 250 ms\)/);
  wire.deliver = (reply) => wire.send(reply);
  await rig.until(() => rig.value('psu/status') === 'online');
  wire.onRequest = () => supply.suspend();
  await rig.until(() => rig.value('psu/status') === 'offline');
  expect(rig.info('psu').cause).toMatch(/asks for a handshake again and again/);
});

test('an unknown command or a meaningless mode costs its own channel, and a limit of zero is none', async () => {
  const { rig, supply, requests, start } = corsairRig();
  for (const command of [0x96, 0x46, 0xd1]) supply.unsupported.add(command);
  Object.assign(supply, { railMode: 72, limitCelsius: 0 });
  await start();
  const none = ['power/12v', 'power/5v', 'power/3v3', 'duration/total_uptime', 'setting/rail_mode'];
  expect(rig.values('psu')).toMatchObject({
    ...corsairValues,
    ...Object.fromEntries(none.map((key) => [key, 'None'])),
  });
  expect(rig.info('psu').channels['temperature/vrm'].limits).toBeUndefined();
  requests.length = 0;
  await rig.advance(2000);
  expect(requests).not.toContain('03 46');
});

test('a limit whose reply was lost is asked for again', async () => {
  const { rig, wire, start } = corsairRig();
  wire.deliver = (reply) => reply[1] === 0x4f || wire.send(reply);
  await start();
  expect(rig.info('psu').channels['temperature/vrm'].limits).toBeUndefined();
  wire.deliver = (reply) => wire.send(reply);
  await rig.advance(1500);
  expect(rig.info('psu').channels['temperature/vrm'].limits).toEqual({ crit: 70 });
});

test('what is excluded is not read, but for the voltage that vouches for a rail', async () => {
  const { requests, start } = corsairRig();
  await start({ include: ['power/5v', 'power/output'] });
  expect(new Set(requests)).toEqual(new Set(['fe 03', '02 00 01', '03 96', '03 8b', '03 ee']));
});

describe('where the kernel driver is bound', () => {
  const bound = () => corsairRig(undefined, { hasHwmon: true });

  test('an unlisted supply is not opened', async () => {
    const { rig, wire, requests } = bound();
    await rig.start({ discover: ['usb'] });
    await rig.advance(3000);
    expect([wire.readers.size, requests]).toEqual([0, []]);
    expect(rig.logged(/is not read: the kernel driver corsair-psu/)).toHaveLength(1);
  });

  test('a listed one is driven directly, with a warning about sensors', async () => {
    const { rig, start } = bound();
    await start();
    expect(rig.values('psu')).toMatchObject(corsairValues);
    expect(rig.logged(/"sensors" can show errors or wrong values/)).toHaveLength(1);
  });
});

import { expect, test } from 'vitest';
import { NzxtSimulator } from '../../../src/simulators/nzxt.js';
import { nzxtRig, nzxtValues, report, wrongValues } from '../../support/usb-supplies.js';

test.each([
  [0x5911, 'E500'],
  [0x5912, 'E650'],
  [0x2500, 'E850'],
])('product %i is found as an %s, with every reading and no setting', async (productId, model) => {
  const { rig } = nzxtRig(new NzxtSimulator(productId));
  await rig.start();
  expect(rig.values('nzxt_usb-sim-1-1')).toEqual({ ...nzxtValues, 'energy/output': '0' });
  expect(rig.info('nzxt_usb-sim-1-1')).toMatchObject({ name: `NZXT ${model}`, model, firmware: 'A017' });
  expect(rig.info('nzxt_usb-sim-1-1').settings).toEqual({});
});

test('it is only ever read, at least 2.5 ms after its last reply', async () => {
  const { rig, wire, requests, start } = nzxtRig();
  const times = [];
  wire.deliver = (reply) => {
    times.push(performance.now());
    wire.send(reply);
  };
  await start();
  await rig.advance(1500);
  expect(Math.min(...times.slice(1).map((time, at) => time - times[at]))).toBeGreaterThanOrEqual(2.5);
  const read = /^ad 00 (03 01 60 (8e|90|fc)|03 04 60 06 02 0[0-4] 20|04 04 60 06 02 0[0-4] (8b|8c|96))$/;
  expect(requests.filter((request) => !read.test(request))).toEqual([]);
});

test('a busy supply is asked three times, and then that reading is None', async () => {
  const { rig, supply, start } = nzxtRig();
  supply.busyFor = 2;
  await start();
  expect(rig.values('psu')).toMatchObject(nzxtValues);
  supply.busyFor = 3;
  await rig.advance(1200);
  expect(rig.values('psu')).toMatchObject({ ...nzxtValues, 'voltage/12v_peripherals': 'None' });
  expect(rig.logged(/stays busy/)).toHaveLength(1);
});

test('a wrong PEC costs that reading, and the total that needs it', async () => {
  const { rig, wire, start } = nzxtRig();
  wire.deliver = (reply, request) => {
    if (request[7] === 3 && request[8] === 0x96) reply[3] ^= 0x10;
    wire.send(reply);
  };
  await start();
  expect(rig.values('psu')).toMatchObject({ ...nzxtValues, 'power/5v': 'None', 'power/output': 'None' });
});

test("the neighbouring page's voltage or current, whose PEC fits, is not taken for the answer", async () => {
  const { rig, supply, wire, start } = nzxtRig();
  wire.deliver = (reply, request) => {
    const [page, command] = request.subarray(7);
    if (page < 4 && (command === 0x8b || command === 0x8c)) {
      wire.send(
        Buffer.from(supply.answer(report(`ad 00 04 04 60 06 02 0${page ^ 1} ${command === 0x8b ? '8c' : '8b'}`))),
      );
    }
    wire.send(reply);
  };
  await start();
  expect(rig.values('psu')).toMatchObject(nzxtValues);
});

test('a damaged reply that passes PEC by chance is outvoted', async () => {
  const { rig, wire, start } = nzxtRig();
  const other = Object.assign(new NzxtSimulator(), { celsius: 99 });
  let damaged = 0;
  wire.deliver = (reply, request) =>
    wire.send(request[5] === 0x8e && damaged++ === 0 ? Buffer.from(other.answer(request)) : reply);
  await start();
  expect(rig.history('psu/temperature/internal')).toEqual(['45']);
});

test('volts follow VOUT_MODE, and are None in a format that is not known', async () => {
  const { rig, supply, start } = nzxtRig();
  supply.voutMode = 0x17;
  await start();
  expect(rig.values('psu')).toMatchObject(nzxtValues);
  supply.voutMode = 0x59;
  await rig.restart();
  expect(rig.values('psu')).toMatchObject({ 'voltage/5v': 'None', 'current/5v': '2.125' });
  expect(rig.logged(/voltage\/5v is None: its format \(VOUT_MODE 59\)/)).toHaveLength(1);
  expect(wrongValues(rig, nzxtValues)).toEqual([]);
});

test('the total alone needs only the five powers', async () => {
  const { rig, requests, start } = nzxtRig();
  await start({ include: ['power/output'] });
  expect(rig.values('psu')).toEqual({ 'power/output': '162.5', 'energy/output': '0' });
  expect(new Set(requests.map((request) => request.slice(-2)))).toEqual(new Set(['fc', '96']));
});

test('a supply that falls silent goes offline, and returns by itself', async () => {
  const { rig, wire, start } = nzxtRig();
  await start();
  wire.deliver = () => {};
  await rig.advance(2000);
  expect(rig.info('psu').cause).toMatch(/stopped answering/);
  wire.deliver = (reply) => wire.send(reply);
  await rig.until(() => rig.value('psu/status') === 'online');
  expect(rig.values('psu')).toMatchObject(nzxtValues);
});

import { expect, test } from 'vitest';
import { padded } from '../../../src/simulators/hid.js';
import { ZdpmsSimulator } from '../../../src/simulators/zdpms.js';
import { Rig } from '../../support/rig.js';
import { plugZdpms, psuConfig, tenSensors } from '../../support/zdpms.js';

test('the ten sensors and the watts are published, after the start-up that the vendor program sends', async () => {
  const rig = new Rig();
  const { requests } = plugZdpms(rig);
  await rig.start(psuConfig());

  expect(requests.slice(0, 5)).toEqual([
    '82 03 40 25 05',
    '82 03 40 24 05',
    '82 03 40 23 05',
    '83 02 40 32',
    '83 02 40 27',
  ]);
  expect(rig.values('psu')).toEqual({
    ...tenSensors,
    'power/12v1': '75.195',
    'power/12v2': '48.5',
    'power/5v': '10.016',
    'power/3v3': '4.951',
    'power/output': '138.662',
    'energy/output': '0',
    'setting/rail_mode': 'None',
  });
  expect(rig.info('psu')).toMatchObject({ driver: 'zdpms', model: 'EDF550AWN' });
});

test('a configured rail mode is written before the model is asked, and again after a replug', async () => {
  const rig = new Rig();
  const first = plugZdpms(rig);
  await rig.start(psuConfig({ settings: { rail_mode: 'single' } }));
  expect(first.requests.slice(2, 5)).toEqual(['82 03 40 23 05', '82 03 40 26 01', '83 02 40 32']);
  expect(rig.value('psu/setting/rail_mode')).toBe('single');

  rig.hardware.hid.unplug('1-1');
  const second = plugZdpms(rig);
  await rig.advance(3000);
  expect(second.requests).toContain('82 03 40 26 01');
});

test('start-up stops at the first failure', async () => {
  const rig = new Rig();
  const { wire, requests } = plugZdpms(rig);
  wire.deliver = (reply, request) => wire.send(request[3] === 0x24 ? padded([0x82, 0xff]) : reply);
  await rig.start(psuConfig());
  expect(requests).toEqual(['82 03 40 25 05', '82 03 40 24 05']);
  expect(rig.info('psu').cause).toMatch(/start-up failed.*unsupported/);
});

test('the rail mode is None after a reconnect, and after a write whose reply was lost', async () => {
  const rig = new Rig();
  plugZdpms(rig);
  await rig.start(psuConfig({ allow: ['rail_mode'] }));
  await rig.set('psu', 'rail_mode', 'dual');
  rig.hardware.hid.unplug('1-1');
  const { wire } = plugZdpms(rig);
  await rig.advance(3000);
  expect([rig.value('psu/status'), rig.value('psu/setting/rail_mode')]).toEqual(['online', 'None']);

  await rig.set('psu', 'rail_mode', 'dual');
  wire.deliver = (reply) => reply[0] === 0x82 || wire.send(reply);
  expect(await rig.set('psu', 'rail_mode', 'single')).toMatchObject({ ok: false, error: 'no reply within 100 ms' });
  await rig.advance(1000);
  expect(rig.history('psu/setting/rail_mode')).toEqual(['None', 'dual', 'None', 'dual', 'None']);
});

test('a late reply costs its own reading, and is not taken for the next', async () => {
  const rig = new Rig();
  const { wire } = plugZdpms(rig);
  await rig.start(psuConfig());
  wire.deliver = (reply) => setTimeout(() => wire.send(reply), reply[3] === 0x28 ? 110 : 20);
  await rig.advance(1500);
  expect(rig.values('psu')).toMatchObject({ 'voltage/12v1': 'None', 'power/12v1': 'None', 'power/output': 'None' });
  expect(rig.history('psu/voltage/5v')).toEqual(['5.008']);
  expect(rig.history('psu/event')).toEqual([]);
});

test('an unasked report becomes an event, and the real reply is still awaited', async () => {
  const rig = new Rig();
  const { wire } = plugZdpms(rig);
  await rig.start(psuConfig());
  wire.deliver = (reply) => {
    if (reply[3] === 0x29) wire.send(padded([0x90, 0x02, 0x40, 0x07]));
    wire.send(reply);
  };
  await rig.advance(1000);
  expect(rig.json('psu/event')).toMatchObject([{ event_type: 'report', bytes: '90 02 40 07' }]);
  expect(rig.history('psu/voltage/5v')).toEqual(['5.008']);
});

test('a short reply, an unsupported sensor and a meaningless word are each None', async () => {
  const rig = new Rig();
  const { wire, supply } = plugZdpms(rig);
  supply.words.delete(0x27);
  supply.words.set(0x30, 0x1234);
  wire.deliver = (reply) => wire.send(reply[3] === 0x2c ? reply.subarray(0, 3) : reply);
  await rig.start(psuConfig());
  await rig.advance(5000);
  const none = { 'voltage/ac_input': 'None', 'temperature/internal': 'None', 'current/12v1': 'None' };
  expect(rig.values('psu')).toMatchObject({ ...none, 'voltage/5v': '5.008' });
  expect(rig.logged(/word 1234/)).toHaveLength(1);
});

test('a timeout under 20 ms is raised to 20', async () => {
  const rig = new Rig();
  const { wire } = plugZdpms(rig);
  wire.deliver = (reply) => setTimeout(() => wire.send(reply), 15);
  await rig.start(psuConfig({ timeout: '5ms' }));
  expect(rig.value('psu/status')).toBe('online');
});

test('a supply that falls silent goes offline, and returns by itself', async () => {
  const rig = new Rig();
  const { wire } = plugZdpms(rig);
  await rig.start(psuConfig());
  wire.deliver = () => {};
  await rig.advance(1500);
  expect(rig.info('psu').cause).toMatch(/stopped answering/);
  wire.deliver = (reply) => wire.send(reply);
  await rig.advance(2000);
  expect(rig.value('psu/status')).toBe('online');
});

test('a model with control characters stays plain text', async () => {
  const rig = new Rig();
  rig.hardware.hid.plug('1-1', Object.assign(new ZdpmsSimulator(), { model: 'EDF\x1b[2J\n550\0' }));
  await rig.start(psuConfig());
  expect(rig.info('psu').model).toBe('EDF[2J550');
});

import { expect, test } from 'vitest';
import { Rig } from '../../support/rig.js';
import { plugZdpms, psuConfig } from '../../support/zdpms.js';

const online = (rig) =>
  [...rig.broker.retained]
    .flatMap(([topic, payload]) => (payload === 'online' && /test\/(.+)\/status/.exec(topic)?.[1]) || [])
    .sort();

test('supplies are found with no config, whenever they are plugged in, and told apart by port', async () => {
  const rig = new Rig();
  await rig.start();
  plugZdpms(rig, '1-4.2').supply.set(0x30, 50);
  plugZdpms(rig, '2-1');
  await rig.advance(2500);
  expect(online(rig)).toEqual(['zdpms_usb-sim-1-4_2', 'zdpms_usb-sim-2-1']);
  expect(rig.history('+/temperature/internal')).toEqual(['50', '41']);
});

test('a listing takes the place of the discovered device, and usb_port picks it', async () => {
  const rig = new Rig();
  const [first, second] = [plugZdpms(rig, '1-1'), plugZdpms(rig, '1-2')];
  await rig.start(psuConfig({ usb_port: '1-2', settings: { rail_mode: 'dual' } }));
  expect(online(rig)).toEqual(['psu', 'zdpms_usb-sim-1-1']);
  expect([first.railWrites(), second.railWrites()]).toEqual([[], ['82 03 40 26 02']]);
});

test('a listing that fits two supplies writes to neither, and says how to choose', async () => {
  const rig = new Rig();
  const [first, second] = [plugZdpms(rig, '1-1'), plugZdpms(rig, '1-2')];
  await rig.start(psuConfig({ settings: { rail_mode: 'dual' } }));
  expect(rig.info('psu').cause).toBe('2 devices fit this listing; pick one with "usb_port: 1-1" or "usb_port: 1-2"');
  expect([...first.requests, ...second.requests]).toEqual([]);
});

test("a listing's settings never pass to another supply when its own is unplugged", async () => {
  const rig = new Rig();
  plugZdpms(rig, '1-1');
  await rig.start(psuConfig({ settings: { rail_mode: 'dual' } }));
  const other = plugZdpms(rig, '1-2');
  await rig.advance(2500);
  rig.hardware.hid.unplug('1-1');
  await rig.advance(5000);
  expect(online(rig)).toEqual(['zdpms_usb-sim-1-2']);
  expect(other.railWrites()).toEqual([]);
});

test('a lone supply may move to another port', async () => {
  const rig = new Rig();
  plugZdpms(rig, '1-1');
  await rig.start(psuConfig());
  rig.hardware.hid.unplug('1-1');
  plugZdpms(rig, '1-2');
  await rig.advance(2500);
  expect(online(rig)).toEqual(['psu']);
  expect(rig.info('psu').address).toMatch(/port 1-2/);
});

test('a listing under a discovered id means only that supply', async () => {
  const rig = new Rig();
  const { railWrites } = plugZdpms(rig, '1-2');
  await rig.start({ devices: { 'zdpms_usb-sim-1-1': { driver: 'zdpms', settings: { rail_mode: 'dual' } } } });
  expect([online(rig), railWrites()]).toEqual([['zdpms_usb-sim-1-2'], []]);
});

test.each([psuConfig({ enabled: false }), { discover: [] }])('%j never opens the supply', async (config) => {
  const rig = new Rig();
  const { requests } = plugZdpms(rig);
  await rig.start(config);
  await rig.advance(5000);
  expect([requests, online(rig)]).toEqual([[], []]);
});

test('a supply that cannot be opened is logged once, stops no other, and its return is logged too', async () => {
  const rig = new Rig();
  const { wire } = plugZdpms(rig, '1-1');
  wire.openError = new Error('no permission');
  plugZdpms(rig, '1-2');
  await rig.start();
  await rig.advance(120_000);
  expect(online(rig)).toEqual(['zdpms_usb-sim-1-2']);
  expect(rig.logged(/no permission/)).toHaveLength(1);
  wire.openError = undefined;
  await rig.advance(31_000);
  expect(rig.logged(/is online at USB port 1-1/)).toHaveLength(1);
});

test('a listing that once fitted two supplies does not write to the one that is left', async () => {
  const rig = new Rig();
  const [, b] = [plugZdpms(rig, '1-1'), plugZdpms(rig, '1-2')];
  await rig.start(psuConfig({ settings: { rail_mode: 'single' } }));
  rig.hardware.hid.unplug('1-1');
  await rig.advance(5000);
  plugZdpms(rig, '1-1');
  await rig.advance(5000);
  expect([b.railWrites(), rig.value('psu/status')]).toEqual([[], 'offline']);
});

test('a configured setting whose frame is lost is tried again', async () => {
  const rig = new Rig();
  const { supply } = plugZdpms(rig);
  const answer = supply.answer.bind(supply);
  let lost = false;
  supply.answer = (r) => (r[0] === 0x82 && r[3] === 0x26 && !lost ? void (lost = true) : answer(r));
  await rig.start(psuConfig({ settings: { rail_mode: 'dual' } }));
  await rig.advance(100_000);
  expect(supply.config.get(0x26)).toBe(2);
});

test('a configured setting that fails again after a success is logged again', async () => {
  const rig = new Rig();
  const plug = (lose) => {
    const { supply } = plugZdpms(rig);
    const answer = supply.answer.bind(supply);
    supply.answer = (r) => (lose && r[0] === 0x82 && r[3] === 0x26 ? undefined : answer(r));
  };
  plug(true);
  await rig.start(psuConfig({ settings: { rail_mode: 'dual' } }));
  await rig.advance(5000);
  for (const lose of [false, true]) {
    rig.hardware.hid.unplug('1-1');
    await rig.advance(5000);
    plug(lose);
    await rig.advance(10_000);
  }
  expect(rig.logged(/settings: rail_mode: no reply/).length).toBe(2);
});

test('a pattern that matches no channel is reported, and so is a setting that include hides', async () => {
  const rig = new Rig();
  plugZdpms(rig);
  const channels = { 'voltage/5_v': { scale: 2 }, 'voltage/3v3': { scale: 2 } };
  await rig.start(
    psuConfig({ include: ['voltage/*'], exclude: ['fan/*', 'voltage/ac*'], channels, allow: ['rail_mode'] }),
  );
  expect(rig.logged(/matches no channel/).map((message) => message.split(' ')[0])).toEqual(['fan/*', 'voltage/5_v']);
  expect((await rig.set('psu', 'rail_mode', 'dual')).error).toMatch(/"include" and "exclude" hide settings/);
});

import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { replayTraffic } from '../../src/capture/traffic.js';
import { inspect } from '../../src/cli/assembly/devices.js';
import { CaptureRecorder, replay } from '../../src/cli/commands/check/capture.js';
import { addDrive } from '../../src/simulators/desktop.js';
import { NzxtSimulator } from '../../src/simulators/nzxt.js';
import { SupplySimulator } from '../../src/simulators/pmbus/supply.js';
import { UpsdSimulator } from '../../src/simulators/power/upsd.js';
import { hexBytes } from '../../src/util/text.js';
import { hwmon2mqtt, scratchFolder } from '../support/program.js';
import { Rig } from '../support/rig.js';

const shelf = { driver: 'pmbus', bus: 1, address: '0x58' };

/** The capture as it is after a trip through its file, and what it replays to. */
async function captureOf(rig, config) {
  const recorder = new CaptureRecorder(rig.app(config), 'unused');
  const takeCapture = ({ devices }, manager) => recorder.finish([...devices.values()], manager);
  const text = JSON.stringify(await rig.finish(inspect(recorder.app, takeCapture)));
  return { text, capture: JSON.parse(text), replayed: await rig.finish(replay(JSON.parse(text), rig.app())) };
}

test('a capture of the demo, with devices on every transport, replays to the same readings', async () => {
  const file = join(scratchFolder(), 'demo.json');
  const config = { mqtt: { username: 'ann', password: 'hunter2' } };
  const { stdout } = await hwmon2mqtt(['check', '--demo', '--report', '--capture', file], config).exited;
  expect(stdout).toMatch(/^capture: saved in .*demo.json; it replays to the same readings/m);
  const text = readFileSync(file, 'utf8');
  expect(text).not.toMatch(/hunter2|SIM0001/i);
  expect(text).not.toContain(hexBytes(Buffer.from('SIM0001')));

  const { readings, wires, unrepeatable } = JSON.parse(text);
  expect(Object.keys(wires)).toEqual(expect.arrayContaining(['hid', 'i2c', 'sysfs', 'vcio']));
  for (const key of [
    'psu/voltage/5v',
    'shelf/voltage/vin',
    'fans/fan/fan1',
    'board/fan/fan1',
    'msi/power/output',
    'rpi/voltage/input',
  ]) {
    expect(readings[key], key).toBeGreaterThan(4);
  }
  // Only power that is worked out from a counter and the clock may differ.
  expect(unrepeatable.filter((key) => !/^(?!psu|shelf|msi|rpi)[^/]+\/power\//.test(key))).toEqual([]);
  expect(unrepeatable).toEqual(
    expect.arrayContaining(['cpu', 'dram_0', 'uncore_0'].map((name) => `rapl/power/${name}`)),
  );
  const rig = new Rig();
  const replayed = await rig.finish(replay(JSON.parse(text), rig.app()));
  for (const key of unrepeatable) replayed[key] = readings[key];
  expect(replayed).toEqual(readings);
});

test('a file that exists is left as it is', async () => {
  const file = join(scratchFolder(), 'notes.txt');
  writeFileSync(file, 'mine');
  const { status, stdout, stderr } = await hwmon2mqtt(['check', '--capture', file], { discover: [] }).exited;
  expect([status, stdout + stderr]).toEqual([1, expect.stringMatching(/it exists already\); name a new file/)]);
  expect(readFileSync(file, 'utf8')).toBe('mine');
});

test.each(['pi', 'intel'])(
  "a supply's serial number is replaced on a %s, and its checksum still fits",
  async (kind) => {
    const rig = new Rig();
    const supply = new SupplySimulator({ standby: true });
    supply.defineText(0x9c, 'Made as SIM0001');
    rig.hardware.i2c.adapters.set(1, kind);
    rig.hardware.i2c.attach(1, 0x58, supply);
    const { text, capture, replayed } = await captureOf(rig, { devices: { shelf: { ...shelf, name: "Ann's rack" } } });
    expect(text).not.toContain(hexBytes(Buffer.from('SIM0001')));
    expect(text).not.toContain('Ann');
    expect(replayed).toEqual(capture.readings);
    expect(replayed).toMatchObject({ 'shelf/voltage/vout1': 12, 'shelf/voltage/vout2': 5 });

    const app = { ...rig.app({ devices: { shelf } }), hardware: replayTraffic(capture.wires, rig.hardware) };
    const description = await rig.finish(inspect(app, ({ devices }) => devices.get('shelf').description));
    expect(description).toMatchObject({ serial: '0010000', details: { location: 'Made as 0010000' } });
  },
);

test('a serial number is left out where it is binary, and where the chip then fails', async () => {
  const rig = new Rig();
  const [binary, failing] = [new SupplySimulator(), new SupplySimulator()];
  binary.defineText(0x9e, '\x91\x92\x93\x94');
  failing.defineText(0x9a, 'ADM1272');
  rig.hardware.i2c.attach(1, 0x58, binary);
  rig.hardware.i2c.attach(1, 0x59, failing);
  const { text, replayed } = await captureOf(rig, { devices: { a: shelf, b: { ...shelf, address: 0x59 } } });
  expect(replayed).toMatchObject({ 'a/status': 'online', 'b/status': 'offline' });
  expect(text).not.toContain('91 92 93 94');
  expect(text).not.toContain(hexBytes(Buffer.from('SIM0001')));
});

test('serial numbers in files, paths and ids get stand-ins that keep two devices apart', async () => {
  const rig = new Rig();
  const { sysfs } = rig.hardware;
  addDrive(sysfs, 'S4EW NX0R123456');
  addDrive(sysfs, 'S4EW NX0R654321', '0000:03:00.0/nvme/nvme1');
  sysfs.add({ device: 'w1_bus_master1/28-0316a2795aff', files: { name: 'w1_slave_temp', temp1_input: 21_500 } });
  const boot = { driver: 'hwmon', chip: 'nvme_s4ew_nx0r123456' };
  const { text, capture, replayed } = await captureOf(rig, { devices: { boot } });
  expect(text).not.toMatch(/s4ew|123456|654321|0316a2795aff/i);
  expect(replayed).toEqual(capture.readings);
  const temperatures = Object.entries(replayed).filter(([key]) => /temperature\/(composite|temp1)$/.test(key));
  expect(temperatures.map(([, celsius]) => celsius).sort()).toEqual([21.5, 34.85, 34.85]);
});

test('a binary serial number is left out even if its bytes could be text', async () => {
  const rig = new Rig();
  const supply = new SupplySimulator();
  supply.defineText(0x9e, '\x41\x7a\x00\x33\x5b\x62');
  rig.hardware.i2c.attach(1, 0x58, supply);
  expect((await captureOf(rig, { devices: { shelf } })).text).not.toMatch(/41 7a 00|33 5b 62/);
});

test("the serial number in the name of a keyboard's battery is replaced", async () => {
  const rig = new Rig();
  const name = 'hid-F0T7241QZ9-battery';
  const files = { name: name.replaceAll('-', '_'), in0_input: 3900 };
  rig.hardware.sysfs.add({ device: `usb1/1-2/1-2:1.0/0003:05AC:0267.0003/power_supply/${name}`, files });
  const { text, capture, replayed } = await captureOf(rig, {});
  expect(text).not.toMatch(/F0T7241QZ9/i);
  expect(replayed).toEqual(capture.readings);
});

test.each([
  ['server', true],
  ['nas.example.org', false],
  ['192.168.1.50', false],
])('a UPS on the host %s replays', async (host, isShown) => {
  const rig = new Rig();
  const variables = {
    'ups.status': 'OL',
    'ups.load': '20',
    'driver.parameter.community': 'hunter2',
    'outlet.1.name': 'hunter2',
    'ambient.contacts.1.name': 'hunter2',
  };
  rig.hardware.nut.start(new UpsdSimulator({ rack: { variables } }), `${host}:3493`);
  const { text, replayed } = await captureOf(rig, { devices: { ups: { driver: 'nut', server: host } } });
  expect([replayed['ups/load/output'], text.includes(host), text.includes('hunter2')]).toEqual([20, isShown, false]);
});

test('a reply that was lost is lost again in the replay', async () => {
  const rig = new Rig();
  const wire = rig.hardware.hid.plug('1-1', new NzxtSimulator());
  wire.deliver = (reply, request) => request[5] === 0x90 || wire.send(reply);
  const { capture, replayed } = await captureOf(rig, { devices: { psu: { driver: 'nzxt' } } });
  expect(replayed).toEqual(capture.readings);
  expect(replayed).toMatchObject({ 'psu/fan/fan1': null, 'psu/temperature/internal': 45 });
});

import { expect, onTestFinished, test, vi } from 'vitest';
import { read } from '../../../src/cli/commands/read.js';
import { addBoard, addCpu } from '../../../src/simulators/desktop.js';
import { hwmon2mqtt } from '../../support/program.js';
import { Rig } from '../../support/rig.js';

async function printed(isTTY) {
  const rig = new Rig();
  addBoard(rig.hardware.sysfs);
  addCpu(rig.hardware.sysfs).set({ temp3_input: 101_000 });
  const before = process.stdout.isTTY;
  process.stdout.isTTY = isTTY;
  const write = vi.spyOn(process.stdout, 'write').mockReturnValue(true);
  onTestFinished(() => (write.mockRestore(), void (process.stdout.isTTY = before)));
  await rig.finish(read(rig.app(), false));
  return write.mock.calls.join('');
}

test('on a terminal, trouble comes first, and quiet alarms and limits are counted', async () => {
  const text = await printed(true);
  expect(text).toMatch(/^coretemp_0: CPU\n +temperature\/core_1 +101 +°C .* <- problem\n +alarm\/any +ON /);
  expect(text).toMatch(/temperature\/systin[^]*voltage\/in0[^]*voltage\/in1[^]*\(and .*\d+ quiet alarms, .*\d+ limits/);
  expect(text).not.toMatch(/temp1_max|voltage_in0_alarm|auxtin0/);
});

test('piped, every channel is there', async () => {
  const text = await printed(undefined);
  for (const key of ['setting/temp1_max', 'alarm/voltage_in0_alarm', 'temperature/auxtin0'])
    expect(text).toContain(key);
  expect(text).not.toContain('(and ');
});

test('prints a table, or JSON, and applies no settings', async () => {
  const devices = { mine: { driver: 'zdpms', settings: { rail_mode: 'dual' } } };
  const table = await hwmon2mqtt(['read', '--demo'], { devices }).exited;
  expect(table.stdout).toMatch(/^ +voltage\/5v +5\.008 +V +5 V voltage$/m);
  const json = await hwmon2mqtt(['read', '--demo', '--json'], { devices, log: { level: 'debug' } }).exited;
  expect(JSON.parse(json.stdout).mine).toMatchObject({ 'voltage/5v': 5.008, 'setting/rail_mode': null });
  expect(json.stderr).toContain('usb > 83 02 40 29');
  expect(json.stderr).not.toContain('82 03 40 26');
  expect([table.status, json.status]).toEqual([0, 0]);
});

test('exits 1 when a listed device does not answer', async () => {
  const read = await hwmon2mqtt(['read', '--json'], { devices: { psu: { driver: 'zdpms' } } }).exited;
  expect(read).toMatchObject({ status: 1, stdout: '{}\n', stderr: expect.stringContaining('not found') });
});

import { mkdirSync, writeFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { lock } from '../../../src/util/lock.js';
import { startAedes } from '../../support/brokers.js';
import { hwmon2mqtt, scratchFolder } from '../../support/program.js';
import { addFileChip } from '../../support/sysfs-files.js';

const login = { authenticate: (_client, _name, password, done) => done(null, password?.toString() === 'hunter2') };

test('passes a good setup, and warns only of an idle rule', async () => {
  const { url } = await startAedes(login);
  const alerts = { idle: { match: 'psu/fan/*', below: 1 }, total: { match: 'psu/energy/*', above: 1 } };
  const check = await hwmon2mqtt(['check', '--demo'], { mqtt: { url, username: 'me', password: 'hunter2' }, alerts })
    .exited;
  expect(check.stdout).toMatch(/^ok +broker: logged in/m);
  expect(check.stdout.match(/^warn.*/gm)).toEqual([expect.stringMatching(/^warn +alert idle/)]);
  expect(check.status).toBe(0);
});

test('warns of a listing that renames a real device', async () => {
  const sysfs_root = scratchFolder();
  addFileChip(sysfs_root, 0, { temp1_input: 40_000 });
  const devices = { board: { driver: 'hwmon', chip: 'chip' } };
  const { stdout } = await hwmon2mqtt(['check'], { sysfs_root, devices }).exited;
  expect(stdout).toMatch(/^warn +board: this listing renames the discovered device chip_0/m);
});

test('warns of a summary.power that does not exist, and of a listing that the demo leaves out', async () => {
  const summary = { power: ['ups/power/out', 'ups/power/output', 'rapl/power/cpu', 'gpu/power/board'] };
  const board = { driver: 'hwmon', chip: 'nct6798' };
  const absent = { driver: 'hwmon', chip: 'it8688' };
  const config = { broker: { listen: 0 }, summary, devices: { mine: board, other: absent, cpu: absent } };
  const { stdout } = await hwmon2mqtt(['check', '--demo'], config).exited;
  expect(stdout.match(/(?<=^warn +summary.power: there is no channel )[\w/]+/gm)).toEqual(['ups/power/out']);
  expect(stdout.match(/(?<=^warn +config: devices\.)\w+(?=: the demo leaves)/gm)).toEqual(['other', 'cpu']);
  expect(stdout).toMatch(/^ok +adapter: .*, 1 channel, at/m);
});

test('notes a supply that another bridge holds, and does not check its rules', async () => {
  const sysfs_root = scratchFolder();
  const device = `${sysfs_root}/class/hidraw/hidraw-held/device`;
  mkdirSync(device, { recursive: true });
  writeFileSync(`${device}/uevent`, `HID_ID=0003:000004D8:0000F590\nHID_PHYS=held-${process.pid}/input0\n`);
  onTestFinished(await lock(`hid:held-${process.pid}`));
  const alerts = { hot: { match: 'psu/temperature/*', above: 60 } };
  const check = await hwmon2mqtt(['check'], { sysfs_root, devices: { psu: { driver: 'zdpms' } }, alerts }).exited;
  expect(check.stdout).toContain(
    `note  psu: is not checked, since it is in use by hwmon2mqtt (process ${process.pid})`,
  );
  expect(check.stdout).not.toMatch(/alert hot/);
  expect(check.status).toBe(0);
});

test('names the fix for a refused login, and its report holds no secret', async () => {
  const { port } = await startAedes(login);
  const mqtt = { url: `mqtt://alice:swordfish@127.0.0.1:${port}` };
  const broker = { username: 'alice', password: 'swordfish' };
  const check = await hwmon2mqtt(['check', '--demo', '--report'], { mqtt, broker }).exited;
  const absent = { nvme_s4ewnx0r123: { driver: 'hwmon', chip: 'nvme_s9secret777' } };
  const { stdout } = await hwmon2mqtt(['check', '--report'], { devices: absent }).exited;
  expect([stdout, check.stdout].join()).not.toMatch(/s4ewnx|s9secret|SIM0001/i);
  expect(stdout).toMatch(/^FAIL +nvme_\(serial \d\): not found/m);
  expect(check.stdout).toMatch(/^FAIL +broker: .*refused the login; check mqtt.username/m);
  expect(check.stdout).toMatch(/^hwmon2mqtt \d.*Node \d[^]*voltage\/5v/);
  expect(check.stdout + check.stderr).not.toMatch(/swordfish|alice/);
  expect(check.status).toBe(1);
});

test('warns of an embedded broker that no other machine can reach', async () => {
  const { status, stdout } = await hwmon2mqtt(['check'], { broker: { listen: 0 } }).exited;
  expect([status, stdout]).toEqual([0, expect.stringMatching(/^warn +broker: .*no other machine can reach/m)]);
});

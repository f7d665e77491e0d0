import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { lock } from '../../src/util/lock.js';
import { startAedes, watch } from '../support/brokers.js';
import { builtProgram, freePort, hwmon2mqtt, launch, repository, scratchFolder } from '../support/program.js';
import { stagedBridge } from '../support/staged.js';

const bare = (...args) => launch(process.execPath, [builtProgram, ...args], { env: {} }).exited;

async function retainedOn({ broker }) {
  const packets = await broker.persistence.createRetainedStream('#').toArray();
  return packets.map(({ topic }) => topic);
}

test('--version and --help', async () => {
  const { version } = JSON.parse(readFileSync(`${repository}/package.json`, 'utf8'));
  expect(await bare('--version')).toMatchObject({ status: 0, stdout: `${version}\n` });
  expect(await bare('read', '--help')).toMatchObject({ status: 0, stdout: expect.stringContaining('Usage:') });
});

test.each([
  [['--dmeo'], /unknown option --dmeo; did you mean --demo/],
  [['raed'], /did you mean read/],
  [['--json'], /--json does not go with running the bridge/],
  [['forget'], /either device ids or --all/],
  [['--config', '/nonexistent.yaml'], /nonexistent.yaml: cannot be read \(ENOENT\)/],
])('%j exits 2 with the cause', async (args, message) => {
  expect(await bare(...args)).toMatchObject({ status: 2, stdout: '', stderr: expect.stringMatching(message) });
});

test('the demo publishes, takes the command that it suggests, and leaves nothing behind', async () => {
  const aedes = await startAedes();
  const mqtt = await watch(aedes.url);
  const state_dir = `${scratchFolder()}/state`;
  const demo = hwmon2mqtt(['--demo'], { mqtt: { url: aedes.url }, interval: '100ms', state_dir });
  const [, topic, payload] = await demo.prints(/mosquitto_pub .* -t (\S+) -m (\S+)/);
  await mqtt.until('hwmon2mqtt/test-demo/psu/status', 'online');
  const first = await mqtt.until('hwmon2mqtt/test-demo/psu/power/output');
  await mqtt.next('hwmon2mqtt/test-demo/psu/power/output', (watts) => watts !== first);

  const result = mqtt.next('hwmon2mqtt/test-demo/psu/result');
  await mqtt.publish(topic, payload);
  expect(JSON.parse(await result).ok).toBe(true);

  expect((await demo.kill('SIGINT')).status).toBe(0);
  expect(await retainedOn(aedes)).toEqual([]);
  expect(existsSync(state_dir)).toBe(false);
  for (const line of demo.stderr.trim().split('\n')) expect(JSON.parse(line).level).toMatch(/info|warn/);
});

describe('the embedded broker', () => {
  test('runs without a url, and asks for its login', async () => {
    const bridge = hwmon2mqtt([], { broker: { listen: 0, username: 'me', password: 'hunter2' } });
    const [, address] = await bridge.prints(/embedded broker listens on (127.0.0.1:\d+)/);
    await expect(watch(`mqtt://${address}`, { username: 'me', password: 'wrong' })).rejects.toThrow(/refused/);
    const mqtt = await watch(`mqtt://${address}`, { username: 'me', password: 'hunter2' });
    expect(await mqtt.until('hwmon2mqtt/test/status')).toBe('online');
  });

  test('on a port that is taken says to use that broker', async () => {
    const { port } = await startAedes();
    const { status, stderr } = await hwmon2mqtt([], { broker: { listen: port } }).exited;
    expect([status, stderr]).toEqual([1, expect.stringMatching(/another program listens there; .*set mqtt.url/)]);
  });
});

describe('read', () => {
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
});

describe('check', () => {
  const login = { authenticate: (_client, _name, password, done) => done(null, password?.toString() === 'hunter2') };

  test('passes a good setup, and warns of a rename and an idle rule', async () => {
    const { url } = await startAedes(login);
    const alerts = { idle: { match: 'psu/fan/*', below: 1 }, total: { match: 'psu/energy/*', above: 1 } };
    const check = await hwmon2mqtt(['check', '--demo'], { mqtt: { url, username: 'me', password: 'hunter2' }, alerts })
      .exited;
    expect(check.stdout).toMatch(/^ok +broker: logged in/m);
    expect(check.stdout).toMatch(/^warn +psu: this listing renames the discovered device zdpms_usb-sim-1-1/m);
    expect(check.stdout.match(/^warn +alert \w+/gm)).toEqual(['warn  alert idle']);
    expect(check.status).toBe(0);
  });

  test('notes a supply that another bridge holds, and does not judge its rules', async () => {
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

  test('names the mend for a refused login, and its report holds no secret', async () => {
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
});

test('kill -9 fires the will, and forget removes one device or all', async () => {
  const aedes = await startAedes();
  const config = { mqtt: { url: aedes.url } };
  const mqtt = await watch(aedes.url);
  await mqtt.publish('hwmon2mqtt/other/psu/status', 'online', { retain: true });
  const bridge = stagedBridge(config);
  await mqtt.until('hwmon2mqtt/test/psu/status', 'online');
  await bridge.kill('SIGKILL');
  await mqtt.until('hwmon2mqtt/test/status', 'offline');

  const unknown = await hwmon2mqtt(['forget', 'nothing'], config).exited;
  expect(unknown).toMatchObject({ status: 1, stderr: expect.stringMatching(/no device .*nothing.*it has .*psu/) });
  expect(await hwmon2mqtt(['forget', 'psu'], config).exited).toMatchObject({ status: 0, stdout: 'removed psu\n' });
  expect((await retainedOn(aedes)).filter((topic) => topic.includes('test/psu/'))).toEqual([]);
  expect(await retainedOn(aedes)).toContain('homeassistant/device/hwmon2mqtt_test/bridge/config');
  expect((await hwmon2mqtt(['forget', '--all'], config).exited).status).toBe(0);
  expect(await retainedOn(aedes)).toEqual(['hwmon2mqtt/other/psu/status']);
});

test.each([
  ['the same client id', undefined],
  ['different client ids', 'other'],
])('two bridges with one host and %s are reported', async (_, client_id) => {
  const { url } = await startAedes();
  const first = hwmon2mqtt([], { mqtt: { url } });
  await (await watch(url)).until('hwmon2mqtt/test/status', 'online');
  const second = hwmon2mqtt([], { mqtt: { url, client_id } });
  for (const bridge of [first, second])
    expect(await bridge.prints(/another bridge also publishes as host/)).toBeTruthy();
});

test('a second bridge on one state folder is told who holds it', async () => {
  const config = { state_dir: scratchFolder(), mqtt: { url: `mqtt://127.0.0.1:${await freePort()}` } };
  const first = hwmon2mqtt([], config);
  await first.prints(/starts as host/);
  const second = await hwmon2mqtt([], config).exited;
  expect(second).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(`in use by hwmon2mqtt (process ${first.child.pid})`),
  });
  expect((await first.kill()).status).toBe(0);
});

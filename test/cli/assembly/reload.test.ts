import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startAedes, watch } from '../../support/brokers.js';
import { builtProgram, freePort, hwmon2mqtt, launch, scratchFolder } from '../../support/program.js';
import { addFileChip } from '../../support/sysfs-files.js';

const base = 'hwmon2mqtt/test';
const files = {
  temp1_input: 40_000,
  temp1_crit: 90_000,
  power1_input: 3e9,
  pwm1: 200,
  pwm1_enable: 2,
  fan1_input: 900,
};
const listing = { driver: 'hwmon', chip: 'chip', allow: ['pwm1', 'pwm1_enable'], energy: ['power1'] };

/** A chip of plain files, and a config file for it that names the embedded broker. */
async function prepare() {
  const root = scratchFolder();
  const chip = addFileChip(root, 0, files);
  const port = await freePort();
  const file = join(root, 'config.json');
  const fixed = { host: 'test', sysfs_root: root, state_dir: join(root, 'state'), broker: { listen: port } };
  const write = (more) =>
    writeFileSync(file, JSON.stringify({ ...fixed, interval: '100ms', devices: { chip: listing }, ...more }));
  write();
  return { root, chip, port, file, write, get: (name) => parseInt(readFileSync(join(chip, name), 'utf8')) };
}

async function start(config) {
  const fixture = await prepare();
  fixture.write(config);
  const bridge = launch(process.execPath, [builtProgram, '--config', fixture.file], { env: {} });
  await bridge.prints(/embedded broker listens/);
  const mqtt = await watch(`mqtt://127.0.0.1:${fixture.port}`, { reconnectPeriod: 0 });
  await mqtt.until(`${base}/chip/status`, 'online');
  /** Returns what the bridge says of the reload. */
  async function hangUp() {
    bridge.stderr = '';
    bridge.child.kill('SIGHUP');
    return (await bridge.prints(/the config is (not )?reloaded.*/))[0];
  }
  async function reload(more) {
    const online = mqtt.next(`${base}/status`, 'online');
    fixture.write(more);
    expect(await hangUp()).toMatch(/is reloaded/);
    await online;
    await mqtt.until(`${base}/chip/status`, 'online');
  }
  const holdFan = async () => {
    const result = mqtt.next(`${base}/chip/result`, (text) => /"pwm1"/.test(text));
    await mqtt.publish(`${base}/chip/set`, '{"pwm1_enable":"manual","pwm1":40}');
    return JSON.parse(await result);
  };
  return { ...fixture, bridge, mqtt, hangUp, reload, holdFan };
}

test('a reload applies the new config, keeps fans and totals, and keeps clients of the embedded broker', async () => {
  const { mqtt, chip, reload, holdFan, get } = await start();
  expect(await holdFan()).toMatchObject({ ok: true });
  expect(get('pwm1_enable')).toBe(1);
  // Energy is counted between two polls.
  writeFileSync(join(chip, 'fan1_input'), '901\n');
  await mqtt.until(`${base}/chip/fan/fan1`, '901');
  await reload({ devices: { chip: { ...listing, channels: { 'temperature/*': { offset: 1 } } } } });
  await mqtt.until(`${base}/chip/temperature/temp1`, '41');
  expect([get('pwm1_enable'), get('pwm1')]).toEqual([1, 102]);
  const totals = mqtt.payloads(`${base}/chip/energy/power1`).map(Number);
  expect(totals).toEqual(totals.toSorted((a, b) => a - b));
  expect(totals.at(-1)).toBeGreaterThan(0);
  expect(await holdFan()).toMatchObject({ ok: true });
  // An empty message would remove a topic, or an entity from Home Assistant.
  expect(mqtt.all.filter(({ payload }) => payload.length === 0)).toEqual([]);
});

test('the demo does not reload an unchanged config either', async () => {
  const demo = hwmon2mqtt(['--demo']);
  await demo.prints(/Rack server \(simulated\) is online/);
  demo.child.kill('SIGHUP');
  expect((await demo.prints(/the config is (not )?reloaded.*/))[0]).toMatch(/since it has not changed/);
  await demo.kill();
});

test('a config that is unchanged, is bad, or cannot start, is logged and changes nothing', async () => {
  const { bridge, mqtt, write, file, hangUp, holdFan, get } = await start();
  const { port: taken } = await startAedes();
  await holdFan();
  for (const [change, fault] of [
    [() => write({ interval: 0.1 }), /not reloaded, since it has not changed/],
    [() => write({ intervall: 1 }), /not reloaded: .*config.json:1: intervall: unknown key/],
    [() => write({ http: { listen: taken } }), /not reloaded: .*another program listens there; change http.listen/],
    [() => write({ broker: { listen: taken } }), /not reloaded: .*change broker.listen/],
    [() => write({ state_dir: scratchFolder() }), /not reloaded: state_dir has changed/],
    [() => writeFileSync(file, ''), /not reloaded: .*is empty/],
    [() => rmSync(file), /not reloaded: .*cannot be read/],
    [() => execFileSync('mkfifo', [file]), /not reloaded: .*not a plain file/],
  ]) {
    change();
    expect(await hangUp()).toMatch(fault);
  }
  expect([get('pwm1_enable'), mqtt.payloads(`${base}/status`)]).toEqual([1, ['online']]);
  expect((await bridge.kill()).status).toBe(0);
  expect(get('pwm1_enable')).toBe(2);
});

test.each([
  ['settings', (duty) => ({ settings: { pwm1_enable: 'manual', pwm1: duty } })],
  [
    'a curve',
    (duty) => ({
      fans: {
        pwm1: {
          curves: {
            'chip/temperature/*': [
              [40, duty],
              [80, 100],
            ],
          },
        },
      },
    }),
  ],
])('a fan held by %s follows the new config, and ends as it was first found', async (_, holding) => {
  const at = (duty) => ({ devices: { chip: { ...listing, ...holding(duty) } } });
  const { bridge, mqtt, reload, get } = await start(at(80));
  await mqtt.until(`${base}/chip/setting/pwm1`, '80');
  await reload(at(100));
  await mqtt.until(`${base}/chip/setting/pwm1`, '100');
  expect([get('pwm1_enable'), get('pwm1')]).toEqual([1, 255]);
  await bridge.kill();
  expect([get('pwm1_enable'), get('pwm1')]).toEqual([2, 200]);
});

test('a config that fails only as it starts is replaced by the one before', async () => {
  const port = await freePort();
  const devices = { chip: { ...listing, settings: { pwm1_enable: 'manual', pwm1: 40 } } };
  const { bridge, mqtt, write, hangUp, get } = await start({ devices, http: { listen: `127.0.0.1:${port}` } });
  await mqtt.until(`${base}/chip/setting/pwm1`, '40');
  // A port that the bridge holds itself cannot be tried beforehand.
  const other = createServer().listen(port, '127.0.0.2');
  onTestFinished(() => void other.close());
  await once(other, 'listening');

  const back = mqtt.next(`${base}/status`, 'online');
  write({ http: { listen: `127.0.0.2:${port}` } });
  expect(await hangUp()).toMatch(/not reloaded: .*change http.listen/);
  await back;
  await mqtt.until(`${base}/chip/setting/pwm1`, '40');
  const state = async () => [get('pwm1_enable'), (await fetch(`http://127.0.0.1:${port}/healthz`)).status];
  await expect.poll(state, { timeout: 20_000 }).toEqual([1, 200]);
  expect([(await bridge.kill()).status, get('pwm1_enable')]).toEqual([0, 2]);
});

test('a sensor that fell silent while critical still blocks fan commands after a reload', async () => {
  const { bridge, mqtt, reload, holdFan, get, chip } = await start();
  writeFileSync(join(chip, 'temp1_input'), '95000\n');
  await bridge.prints(/temp1 is critical/);
  writeFileSync(join(chip, 'temp1_input'), 'dead!\n');
  await mqtt.until(`${base}/chip/temperature/temp1`, 'None');
  await reload({ republish: 30 });
  expect(await holdFan()).toMatchObject({ ok: false });
  expect(mqtt.payloads(`${base}/chip/result`).join()).toContain('temp1 is critical');
  expect(get('pwm1_enable')).toBe(2);
});

test('a device that hangs through a reload ends the bridge with a failure, so that it is restarted', async () => {
  const { chip, file, write } = await prepare();
  rmSync(join(chip, 'temp1_input'));
  execFileSync('mkfifo', [join(chip, 'temp1_input')]);
  write({ devices: { chip: { ...listing, timeout: 60 } } });
  const bridge = launch(process.execPath, [builtProgram, '--config', file], { env: {} });
  // Opening a pipe for writing waits until the bridge reads it.
  const pipe = await open(join(chip, 'temp1_input'), 'w');
  onTestFinished(() => pipe.close());
  write();
  expect(await bridge.kill('SIGHUP')).toMatchObject({ status: 1, stderr: expect.stringMatching(/the reload failed/) });
}, 60_000);

test("a stop in the middle of a reload saves the embedded broker's retained messages", async () => {
  const { root, chip, port, file, write } = await prepare();
  rmSync(join(chip, 'temp1_input'));
  execFileSync('mkfifo', [join(chip, 'temp1_input')]);
  write({ devices: { chip: { ...listing, timeout: 60 } } });
  const bridge = launch(process.execPath, [builtProgram, '--config', file], { env: {} });
  // The read that hangs on this pipe holds up the reload.
  const pipe = await open(join(chip, 'temp1_input'), 'w');
  onTestFinished(() => pipe.close());
  const mqtt = await watch(`mqtt://127.0.0.1:${port}`, { reconnectPeriod: 0 });
  await mqtt.until(`${base}/status`, 'online');
  write();
  bridge.child.kill('SIGHUP');
  await mqtt.until(`${base}/status`, 'offline');
  await mqtt.publish('other/config', '1', { retain: true });
  await mqtt.until('other/config');
  await bridge.kill();
  expect(JSON.parse(readFileSync(join(root, 'state/retained.json'), 'utf8')).data).toMatchObject([
    { topic: 'other/config' },
  ]);
});

test('on a terminal SIGHUP reloads, until the terminal hangs up', async () => {
  const { root, file, write } = await prepare();
  const log = join(root, 'log');
  execFileSync('mkfifo', [log]);
  const output = launch('cat', [log]);
  const command = `echo pid $$; exec "${process.execPath}" "${builtProgram}" --config "${file}" 2>"${log}"`;
  const terminal = launch('script', ['-qc', command, '/dev/null']);
  await output.prints(/is online/);
  write({ republish: 30 });
  process.kill(Number((await terminal.prints(/pid (\d+)\s/))[1]), 'SIGHUP');
  await output.prints(/is reloaded/);
  await terminal.kill('SIGKILL');
  expect((await output.exited).stdout).toMatch(/"stopped"/);
  expect(output.stdout.match(/reload|error/g)).toEqual(['reload']);
});

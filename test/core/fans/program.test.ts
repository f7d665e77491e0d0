// The built program with a fan held, on ordinary files: signals, the lock, and restore.
import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { lock } from '../../../src/util/lock.js';
import { startAedes, watch } from '../../support/brokers.js';
import { builtProgram, hwmon2mqtt, launch, scratchFolder } from '../../support/program.js';
import { addFileChip } from '../../support/sysfs-files.js';

const board = 'hwmon2mqtt/test/board';

async function holdFan() {
  const root = scratchFolder();
  const chip = addFileChip(root, 0, { pwm1: 102, pwm1_enable: 2, temp1_input: 40_000, temp1_crit: 90_000 });
  const { url } = await startAedes();
  const mqtt = await watch(url);
  const devices = { board: { driver: 'hwmon', chip: 'chip', settings: { pwm1_enable: 'manual', pwm1: 20 } } };
  const config = { sysfs_root: root, state_dir: join(root, 'state'), interval: '200ms', mqtt: { url }, devices };
  const bridge = hwmon2mqtt([], config);
  await mqtt.until(`${board}/setting/pwm1`, '20');
  await mqtt.until('hwmon2mqtt/test/status', 'online');
  const fan = () => ['pwm1_enable', 'pwm1'].map((file) => Number(readFileSync(join(chip, file), 'utf8')));
  return { root, config, bridge, fan };
}

test.each([
  ['SIGQUIT', 0],
  ['SIGUSR2', 140],
])('%s gives the fan back, with status %i', async (signal, status) => {
  const { bridge, fan } = await holdFan();
  expect((await bridge.kill(signal)).status).toBe(status);
  expect(fan()).toEqual([2, 102]);
});

test('Ctrl-Z does not suspend a bridge that holds a fan', async () => {
  const { bridge } = await holdFan();
  bridge.child.kill('SIGTSTP');
  await bridge.prints(/not suspended, since a fan is held/);
  expect((await bridge.kill('SIGTERM')).status).toBe(0);
});

test('a symlink to the state folder admits no second bridge', async () => {
  const { root, config } = await holdFan();
  symlinkSync(config.state_dir, join(root, 'link'));
  const { status, stderr } = await hwmon2mqtt(['restore'], { ...config, state_dir: join(root, 'link') }).exited;
  expect([status, stderr]).toEqual([1, expect.stringMatching(/in use by hwmon2mqtt \(process \d+\)/)]);
});

test("restore needs only the state folder, whatever the config's faults and whoever has taken the lock's name", async () => {
  const { root, config, bridge, fan } = await holdFan();
  await bridge.kill('SIGKILL');
  onTestFinished(await lock(`state:${config.state_dir}`));
  writeFileSync(join(root, 'typo.yaml'), `# state_dir: /elsewhere\nstate_dir: state # here\nintervall: [5s\n`);
  const restore = launch(process.execPath, [builtProgram, 'restore', '--config', join(root, 'typo.yaml')], { env: {} });
  expect(await restore.exited).toMatchObject({ status: 0, stdout: 'restored hwmon/chip_0/fan1\n' });
  expect(restore.stderr).toMatch(/the config is not used.*typo.yaml/);
  expect(fan()).toEqual([2, 102]);
});

// What could stall the bridge while it holds a fan.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startAedes, watch } from '../../support/brokers.js';
import { builtProgram, hwmon2mqtt, launch, scratchFolder } from '../../support/program.js';
import { addFileChip } from '../../support/sysfs-files.js';

test('Ctrl-S on its terminal stops neither the heat rule nor the exit', async () => {
  const root = scratchFolder();
  const chip = addFileChip(root, 0, { pwm1: 102, pwm1_enable: 2, temp1_input: 40_000, temp1_crit: 90_000 });
  const { url } = await startAedes();
  const mqtt = await watch(url);
  const devices = { board: { driver: 'hwmon', chip: 'chip', allow: ['pwm*'] } };
  const config = { host: 'test', sysfs_root: root, state_dir: root, interval: '200ms', mqtt: { url }, devices };
  writeFileSync(join(root, 'config.json'), JSON.stringify(config));
  const command = `echo "pid $$"; exec ${process.execPath} ${builtProgram} --config ${root}/config.json`;
  const terminal = launch('script', ['-qefc', command, '/dev/null'], { env: { PATH: process.env.PATH } });
  const [, pid] = await terminal.prints(/pid (\d+)/);
  await mqtt.until('hwmon2mqtt/test/status', 'online');
  await mqtt.until('hwmon2mqtt/test/board/status', 'online');

  terminal.child.stdin.write('\x13');
  await mqtt.set('hwmon2mqtt/test/board', 'pwm1_enable', 'manual');
  await mqtt.set('hwmon2mqtt/test/board', 'pwm1', 20);
  await mqtt.until('hwmon2mqtt/test/board/setting/pwm1_enable', 'manual');
  writeFileSync(join(chip, 'temp1_input'), '95000\n');
  await mqtt.until('hwmon2mqtt/test/board/setting/pwm1_enable', 'full');
  expect(readFileSync(join(chip, 'pwm1'), 'utf8')).toBe('255\n');
  expect(terminal.stdout).not.toContain('is critical');
  process.kill(Number(pid));
  expect((await terminal.exited).status).toBe(0);
});

test("it feeds systemd's watchdog", async () => {
  const socket = join(scratchFolder(), 'notify');
  const systemd = launch('socat', ['-d', '-d', '-u', `UNIX-RECV:${socket}`, '-']);
  await systemd.prints(/starting data transfer loop/);
  hwmon2mqtt([], {}, { env: { NOTIFY_SOCKET: socket, WATCHDOG_USEC: '600000' } });
  await systemd.prints(/(WATCHDOG=1){3}/);
  expect(systemd.stdout).toMatch(/^(WATCHDOG=1)+$/);
});

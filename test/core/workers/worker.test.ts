import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { SimulatedFile } from '../../../src/simulators/sysfs-tree.js';
import { startAedes, watch } from '../../support/brokers.js';
import { hwmon2mqtt, repository, scratchFolder } from '../../support/program.js';
import { Rig } from '../../support/rig.js';
import { addFileChip } from '../../support/sysfs-files.js';

test('a bug in a worker gives every fan back and ends the process with a failure', async () => {
  const root = scratchFolder();
  const board = addFileChip(root, 0, { pwm1: 102, pwm1_enable: 2, temp1_input: 40_000, temp1_crit: 90_000 });
  addFileChip(root, 1, { name: 'other', temp1_input: 30_000 });
  const { url } = await startAedes();
  const mqtt = await watch(url);
  const devices = { board: { driver: 'hwmon', chip: 'chip', settings: { pwm1_enable: 'manual', pwm1: 25 } } };
  const config = { sysfs_root: root, interval: '200ms', mqtt: { url }, devices };
  const bridge = hwmon2mqtt([], config, { script: join(repository, 'test/core/workers/buggy-bridge.js') });
  await mqtt.until('hwmon2mqtt/test/board/setting/pwm1', '25');

  rmSync(join(root, 'class/hwmon/hwmon1'), { recursive: true });
  const { status } = await bridge.exited;
  expect(status).toBe(1);
  expect(['pwm1_enable', 'pwm1'].map((file) => Number(readFileSync(join(board, file), 'utf8')))).toEqual([2, 102]);
});

test('a chip that gains a channel is reopened without going offline or logging a fault', async () => {
  const rig = new Rig();
  rig.hardware.sysfs.add({ device: 'platform/chip.0', files: { name: 'chip', temp1_input: 40_000 } });
  await rig.start({ devices: { board: { driver: 'hwmon', chip: 'chip' } } });

  rig.hardware.sysfs.tree.put('devices/platform/chip.0/hwmon/hwmon0/temp2_input', new SimulatedFile('50000', 0o444));
  await rig.until(() => rig.value('board/temperature/temp2') === '50');
  expect(rig.history('board/status')).toEqual(['online']);
  expect(rig.history('board/temperature/temp1')).not.toContain('None');
  expect(rig.logs.filter(({ level }) => level !== 'info')).toEqual([]);
});

import { expect, test } from 'vitest';
import { addCpu, addDrive } from '../../../../src/simulators/desktop.js';
import { Rig } from '../../../support/rig.js';
import { onlineIds } from '../support.js';

test('chips of the same title get short suffixes', async () => {
  const rig = new Rig();
  const { sysfs } = rig.hardware;
  for (const socket of [1, 0]) addCpu(sysfs, socket);
  addDrive(sysfs, 'S4EW0071K');
  addDrive(sysfs, 'S4EW0983M', '0000:03:00.0/nvme/nvme1');
  for (const address of ['18', '1a']) {
    sysfs.add({ device: `pci0000:00/0000:00:1f.4/i2c-3/3-00${address}`, files: { name: 'jc42', temp1_input: 30_000 } });
  }
  await rig.start();
  expect(onlineIds(rig).map((id) => rig.info(id).name)).toEqual([
    'CPU 1',
    'CPU 2',
    'Memory 0x18',
    'Memory 0x1a',
    'Example NVMe 1TB 071K',
    'Example NVMe 1TB 983M',
  ]);
});

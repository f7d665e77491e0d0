import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { hwmon2mqtt, scratchFolder, testCache } from '../../../support/program.js';

export const stub = join(testCache, 'power/nvml');
export const id = 'nvidia_pci-0000_01_00_0';

/** A sysfs with one card, and the stand-in library in place of NVIDIA's. */
export function machine(power = { control: 'on', runtime_status: 'active' }) {
  const root = scratchFolder();
  const card = 'bus/pci/devices/0000:01:00.0';
  for (const folder of [`${card}/power`, 'bus/pci/drivers/nvidia']) mkdirSync(join(root, folder), { recursive: true });
  symlinkSync('../../drivers/nvidia', join(root, card, 'driver'));
  function set(files, folder = '') {
    for (const [name, content] of Object.entries(files)) {
      writeFileSync(join(root, 'next'), `${content}\n`);
      renameSync(join(root, 'next'), join(root, folder, name));
    }
  }
  set({ vendor: '0x10de' }, card);
  set(power, `${card}/power`);
  set({ power: 39_320, limit: 250_000, least: 105_000, most: 350_000, temperature0: 40, fans: 2, fan0: 38, fan1: 41 });
  set({ threshold0: 100, threshold1: 97, threshold3: 89 });
  const env = { LD_LIBRARY_PATH: stub, STUB: root };
  const log = join(root, 'calls');
  return {
    root,
    set,
    env,
    unset: (name) => rmSync(join(root, name)),
    calls: () => (existsSync(log) ? readFileSync(log, 'utf8').trim().split('\n') : []).map((line) => line.split(' ')),
    start: (args, config) => hwmon2mqtt(args, { sysfs_root: root, ...config }, { env }),
  };
}

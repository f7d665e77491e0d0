import { mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** A hwmon chip made of plain files, for the built program's `sysfs_root`. Returns its folder. */
export function addFileChip(root, number, files) {
  const device = join(root, `devices/platform/chip.${number}`);
  const folder = join(device, `hwmon/hwmon${number}`);
  mkdirSync(folder, { recursive: true });
  mkdirSync(join(root, 'class/hwmon'), { recursive: true });
  for (const [name, content] of Object.entries({ name: 'chip', ...files }))
    writeFileSync(join(folder, name), `${content}\n`);
  symlinkSync(device, join(folder, 'device'));
  symlinkSync(folder, join(root, 'next'));
  renameSync(join(root, 'next'), join(root, `class/hwmon/hwmon${number}`));
  return folder;
}

export function removeFileChip(root, number) {
  rmSync(join(root, `class/hwmon/hwmon${number}`));
  rmSync(join(root, `devices/platform/chip.${number}`), { recursive: true });
}

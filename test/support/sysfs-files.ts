import { mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';

/** A hwmon chip made of plain files, with relative links as in sysfs, for `sysfs_root`. Returns its folder. */
export function addFileChip(root, number, files) {
  const device = join(root, `devices/platform/chip.${number}`);
  const folder = join(device, `hwmon/hwmon${number}`);
  mkdirSync(folder, { recursive: true });
  mkdirSync(join(root, 'class/hwmon'), { recursive: true });
  for (const [name, content] of Object.entries({ name: 'chip', ...files }))
    writeFileSync(join(folder, name), `${content}\n`);
  symlinkSync(`../../../chip.${number}`, join(folder, 'device'));
  symlinkSync(`../../${relative(root, folder)}`, join(root, 'next'));
  renameSync(join(root, 'next'), join(root, `class/hwmon/hwmon${number}`));
  return folder;
}

export function removeFileChip(root, number) {
  rmSync(join(root, `class/hwmon/hwmon${number}`));
  rmSync(join(root, `devices/platform/chip.${number}`), { recursive: true });
}

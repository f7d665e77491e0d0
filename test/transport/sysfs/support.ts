import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { systemSysfs } from '../../../src/transport/sysfs/system.js';
import { scratchFolder } from '../../support/program.js';

export const fifo = Symbol('a file that hangs until it is written to');

/** Makes the chips in the order given, each with the id `<name>_0`. Returns the root and a way to their files. */
export function createSysfsTree(chips) {
  const root = scratchFolder();
  fs.mkdirSync(join(root, 'class/hwmon'), { recursive: true });
  const path = (name, file = '') => join(root, `devices/platform/${name}.0/hwmon/hwmon0`, file);
  Object.entries(chips).forEach(([name, files], number) => {
    fs.mkdirSync(path(name), { recursive: true });
    for (const [file, content] of Object.entries({ name, ...files })) {
      if (content === fifo) execFileSync('mkfifo', [path(name, file)]);
      else fs.writeFileSync(path(name, file), `${content}\n`);
    }
    fs.symlinkSync(path(name), join(root, `class/hwmon/hwmon${number}`));
  });
  const replace = (name, file, content) => {
    fs.writeFileSync(path(name, 'next'), `${content}\n`);
    fs.renameSync(path(name, 'next'), path(name, file));
  };
  return { root, path, replace, get: (name, file) => Number(fs.readFileSync(path(name, file), 'utf8')) };
}

export function openBackend(tree) {
  const sysfs = systemSysfs(tree.root);
  onTestFinished(() => sysfs.close());
  const filesOf = (name) => {
    const folder = `devices/platform/${name}.0/hwmon/hwmon0`;
    return sysfs.chip(folder, sysfs.stat(folder).inode, 20_000);
  };
  return { sysfs, filesOf };
}

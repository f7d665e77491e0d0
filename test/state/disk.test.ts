import { statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { systemDisk } from '../../src/state/disk.js';
import { scratchFolder } from '../support/program.js';

// The service must read what "sudo hwmon2mqtt find-fans" or "restore" wrote. The folder keeps other users out.
test("a state file can be read by the folder's owner, whatever the umask of the user who wrote it", async () => {
  const folder = scratchFolder();
  const umask = process.umask(0o027);
  onTestFinished(() => void process.umask(umask));
  await systemDisk(folder).replace('fans.json', '{}');
  expect(statSync(join(folder, 'fans.json')).mode & 0o777).toBe(0o644);
});

import { chownSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { systemDisk } from '../../src/state/disk.js';
import { scratchFolder } from '../support/program.js';

test("a state file belongs to the folder's owner, also if root wrote it", async () => {
  const folder = scratchFolder();
  // Only root can give a folder away, and only root writes into another user's.
  if (process.getuid() === 0) chownSync(folder, 999, 998);
  await systemDisk(folder).replace('fans.json', '{}');
  expect(statSync(join(folder, 'fans.json')).uid).toBe(statSync(folder).uid);
});

import { expect, test } from 'vitest';
import { StateFile } from '../../src/state/file.js';
import { createLog } from '../../src/util/log.js';
import { MemoryDisk } from '../support/memory-disk.js';

test('a save that throws tells its caller, and the next one still works', async () => {
  const disk = new MemoryDisk();
  const file = new StateFile(disk, 'test.json', () => true, createLog('silent'));
  await expect(file.save(() => ({ total: 1n }))).rejects.toThrow(/BigInt/);

  await file.save(() => ({ total: 2 }));
  expect(JSON.parse(await disk.read('test.json')).data).toEqual({ total: 2 });
});

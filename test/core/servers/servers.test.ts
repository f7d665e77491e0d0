import { expect, test } from 'vitest';
import { Servers } from '../../../src/core/servers/servers.js';
import { createLog } from '../../../src/util/log.js';
import { liveMemory } from '../../support/live-memory.js';
import { MemoryDisk } from '../../support/memory-disk.js';

test('a reload leaves nothing behind', async () => {
  const servers = new Servers(new MemoryDisk(), createLog('silent'));
  const before = liveMemory().heapUsed;
  for (let reloads = 0; reloads < 100_000; reloads++) {
    servers.markUnused();
    servers.logOutUnused();
  }
  await servers.close();
  expect(liveMemory().heapUsed - before).toBeLessThan(1e6);
  // This keeps the object alive until it has been measured.
  await servers.close();
});

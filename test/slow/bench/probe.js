// Loaded into the program under test, which then shows its memory at a signal. Use it through footprint.ts.
// Both signals are ones that the program ignores.
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { setFlagsFromString, writeHeapSnapshot } from 'node:v8';

// V8 would drop the start-up code at some point, and its strings and arrays would hide a leak of the same size.
setFlagsFromString('--no-flush-bytecode');

const threads = new Set();
process.on('worker', (thread) => threads.add(thread.once('exit', () => threads.delete(thread))));

process.on('SIGWINCH', () => {
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  console.log('live', heapUsed + arrayBuffers);
});

process.on('SIGURG', async () => {
  const besideConfig = (id) => join(dirname(process.argv.at(-1)), `${id}.heapsnapshot`);
  const files = { 0: writeHeapSnapshot(besideConfig(0)) };
  for (const thread of [...threads]) {
    if (!threads.has(thread)) continue;
    const id = thread.threadId;
    const ended = new AbortController();
    const snapshot = await Promise.race([thread.getHeapSnapshot(), once(thread, 'exit', ended).then(() => undefined)]);
    ended.abort();
    if (snapshot) await writeFile((files[id] = besideConfig(id)), snapshot);
  }
  console.log('snapshots', JSON.stringify(files));
});

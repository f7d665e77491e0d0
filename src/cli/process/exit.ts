import { require } from '../../util/require.js';
import { stderrWriter } from '../../util/stderr-writer.js';
import { withTimeout } from '../../util/time.js';

interface Koffi {
  load(library: null): { func(declaration: string): (status: number) => void };
}

function flushed(stream: NodeJS.WriteStream): Promise<unknown> {
  // Even an empty write waits on a stopped terminal.
  return new Promise((resolve) => (stream.writableLength > 0 ? stream.write('', resolve) : resolve(undefined)));
}

/** Ends the process. `process.exit` waits for every thread, so `_exit` is called instead if one is stuck in a read. */
export async function exit(status: number, threadIsStuck: boolean): Promise<never> {
  // Standard output holds results, so it is flushed however long that takes. The log gets a timeout.
  const logged = Promise.all([stderrWriter.flushed, flushed(process.stderr)]);
  await Promise.all([flushed(process.stdout), withTimeout(status === 0 ? 500 : 2000, logged, undefined)]);
  if (!threadIsStuck && !stderrWriter.busy) process.exit(status);
  try {
    (require('koffi') as Koffi).load(null).func('void _exit(int)')(status);
  } finally {
    process.kill(process.pid, 'SIGKILL');
  }
  process.exit(status);
}

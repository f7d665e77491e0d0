import { require } from '../util/require.js';
import { within } from '../util/time.js';

interface Koffi {
  load(library: null): { func(declaration: string): (status: number) => void };
}

function flushed(stream: NodeJS.WriteStream): Promise<unknown> {
  return new Promise((resolve) => stream.write('', resolve));
}

/** Ends the process. `process.exit` waits for every thread, and one that is stuck in a read never ends. */
export async function exit(status: number, threadIsStuck: boolean): Promise<never> {
  // Results are waited for however slow their reader; a log is not.
  await Promise.all([flushed(process.stdout), within(100, flushed(process.stderr), undefined)]);
  if (!threadIsStuck) process.exit(status);
  try {
    (require('koffi') as Koffi).load(null).func('void _exit(int)')(status);
  } finally {
    process.kill(process.pid, 'SIGKILL');
  }
  process.exit(status);
}

import { connect, createServer } from 'node:net';
import { codeOf } from './errors.js';
import { printable } from './text.js';
import { withTimeout } from './time.js';

export class LockedError extends Error {
  constructor(readonly holder: string) {
    super(`in use by ${holder}; stop that process first, or read the values that it publishes`);
  }
}

// Node versions pad a short socket name differently, so it is padded here to its full length.
const pathOf = (name: string): string => `\0hwmon2mqtt:${name.slice(-90)}`.padEnd(108, '.');

/** Asks the process that holds a lock who it is. */
export function lockHolder(name: string): Promise<string> {
  const unknown = 'another hwmon2mqtt';
  const socket = connect(pathOf(name));
  const answer = new Promise<string>((resolve) => {
    socket.once('data', (data) => resolve(printable(data.toString().slice(0, 100))));
    socket.once('error', () => resolve(unknown));
  });
  return withTimeout(1000, answer, unknown).finally(() => socket.destroy());
}

/**
 * Takes a machine-wide lock and returns its release, or throws `LockedError`. The lock is an abstract socket:
 * it needs no writable folder, holds across users, and ends with the process however that ends.
 */
export async function lock(name: string): Promise<() => void> {
  if (process.platform !== 'linux') return () => {};
  const server = createServer((socket) => {
    socket.on('error', () => {});
    socket.end(`hwmon2mqtt (process ${process.pid})`, () => socket.destroy());
  });
  try {
    await new Promise<void>((resolve, reject) => server.on('error', reject).listen(pathOf(name), resolve));
  } catch (error) {
    throw codeOf(error) === 'EADDRINUSE' ? new LockedError(await lockHolder(name)) : error;
  }
  server.unref();
  return () => void server.close();
}

import { spawnSync } from 'node:child_process';
import { closeSync, existsSync, mkdirSync, openSync, realpathSync } from 'node:fs';
import { lockHolder, lock, LockedError } from '../util/lock.js';

/** The exit status of `flock -n` when another process has the lock. It prints nothing in that case. */
const busyStatus = 1;

/** The descriptor holds the lock until it is closed. Returns undefined if the folder or `flock` is unavailable. */
function flock(folder: string, create: boolean): number | 'busy' | undefined {
  let descriptor: number;
  try {
    if (create) mkdirSync(folder, { recursive: true, mode: 0o750 });
    descriptor = openSync(folder, 'r');
  } catch {
    return undefined;
  }
  // Node cannot call flock itself. The lock belongs to the open folder, and so outlives the child.
  const env = { PATH: `${process.env.PATH}:/usr/bin:/bin` };
  const { status, stderr } = spawnSync('flock', ['-n', '3'], { stdio: ['ignore', 'ignore', 'pipe', descriptor], env });
  if (status === 0) return descriptor;
  closeSync(descriptor);
  return status === busyStatus && stderr.length === 0 ? 'busy' : undefined;
}

/**
 * Returns the unlock function. Without this lock, two bridges on one state folder would overwrite each other's totals
 * and restore each other's fans. The lock is `flock`, which only users who can open the folder can take. Any user can
 * take a named lock, so that serves only to identify the holder, and as the fallback where `flock` is unavailable.
 */
export async function lockStateFolder(folder: string, { create }: { create: boolean }): Promise<() => void> {
  const held = flock(folder, create);
  const name = `state:${existsSync(folder) ? realpathSync(folder) : folder}`;
  const fail = (error: unknown): never => {
    if (!(error instanceof LockedError)) throw error;
    const advice = 'stop it, or give this bridge its own host and state_dir';
    throw new Error(`the state folder ${folder} is in use by ${error.holder}; ${advice}`, { cause: error });
  };
  if (held === 'busy') return fail(new LockedError(await lockHolder(name)));
  if (held === undefined) return lock(name).catch(fail);
  const releaseName = await lock(name).catch(() => undefined);
  let isOpen = true;
  return () => {
    releaseName?.();
    if (isOpen) closeSync(held);
    isOpen = false;
  };
}

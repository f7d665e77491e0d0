import { spawnSync } from 'node:child_process';
import { closeSync, mkdirSync, openSync, realpathSync } from 'node:fs';
import { lockHolder, lock, LockedError } from '../util/lock.js';

/** What `flock -n` ends with when someone else has the lock. It is then silent. */
const busy = 1;

/** The open folder, whose lock lasts until it is closed. Undefined where there is no folder, no `flock` or no locking. */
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
  return status === busy && stderr.length === 0 ? 'busy' : undefined;
}

function realPath(folder: string): string {
  try {
    return realpathSync(folder);
  } catch {
    return folder;
  }
}

/**
 * Locks a folder under whatever path it is reached, and returns the release. Only someone who can open the folder can
 * take the lock. Anyone can take a lock's name, so that only tells who the holder is, unless there is nothing better.
 */
export async function lockFolder(folder: string, create: boolean): Promise<() => void> {
  const held = flock(folder, create);
  const name = `state:${realPath(folder)}`;
  if (held === 'busy') throw new LockedError(await lockHolder(name));
  if (held === undefined) return lock(name);
  const releaseName = await lock(name).catch(() => undefined);
  let open = true;
  return () => {
    releaseName?.();
    if (open) closeSync(held);
    open = false;
  };
}

import { accessSync, closeSync, constants, openSync, readdirSync, readSync, realpathSync, statSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { codeOf } from '../../util/errors.js';
import type { SysfsBackend } from './backend.js';
import { ReaderPool } from './reader-pool.js';
import { ChipTiming, SystemChip } from './system-chip.js';

/** Files come and go with their devices at any moment, so any error is treated as a missing file. */
function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

function peek(path: string): string {
  const descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  try {
    const bytes = Buffer.allocUnsafe(1024);
    return bytes.toString('utf8', 0, readSync(descriptor, bytes));
  } finally {
    closeSync(descriptor);
  }
}

/** This machine's sysfs, or a tree of ordinary files laid out like it. */
export function systemSysfs(root: string): SysfsBackend {
  const base = resolve(root);
  const pool = new ReaderPool();
  const timings = new Map<string, { inode: number; timing: ChipTiming }>();
  const stat: SysfsBackend['stat'] = (path) => {
    const stats = attempt(() => statSync(`${base}/${path}`, { throwIfNoEntry: false }));
    return stats && { inode: stats.ino, mode: stats.mode };
  };
  let realBase: string | undefined;
  let sweepAt = 64;

  function timingOf(folder: string, inode: number): ChipTiming {
    const known = timings.get(folder);
    if (known?.inode === inode) return known.timing;
    // A USB device's path is new at every replug, so the entries of vanished chips are dropped now and then.
    if (timings.size >= sweepAt) {
      for (const [path, { timing }] of timings) if (!timing.call && !stat(path)) timings.delete(path);
      sweepAt = 2 * timings.size + 64;
    }
    const timing = new ChipTiming();
    timings.set(folder, { inode, timing });
    return timing;
  }

  return {
    get stuck() {
      return pool.busy;
    },
    list: (folder) => attempt(() => readdirSync(`${base}/${folder}`)) ?? [],
    resolve: (path) =>
      attempt(() => relative((realBase ??= realpathSync.native(base)), realpathSync.native(`${base}/${path}`))),
    stat,
    peek: (path) => attempt(() => peek(`${base}/${path}`)),
    readError(path) {
      try {
        return void peek(`${base}/${path}`);
      } catch (error) {
        return { code: codeOf(error) ?? 'EIO' };
      }
    },
    writeAccessError(path) {
      try {
        return void accessSync(`${base}/${path}`, constants.W_OK);
      } catch (error) {
        return { code: codeOf(error) ?? 'EACCES' };
      }
    },
    chip: (folder, inode, timeoutMs) =>
      new SystemChip(pool, { folder: `${base}/${folder}`, inode }, timingOf(folder, inode), timeoutMs),
    warmUp: () => attempt(() => pool.release(pool.acquire())),
    close: () => pool.close(),
  };
}

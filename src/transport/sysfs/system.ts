import { accessSync, closeSync, constants, openSync, readdirSync, readSync, realpathSync, statSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { codeOf } from '../../util/errors.js';
import type { SysfsBackend } from './backend.js';
import { ReaderPool } from './reader-pool.js';
import { Pace, SystemChip } from './system-chip.js';

/** Files come and go with their devices at any moment, so one that cannot be had is simply not there. */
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
  const paces = new Map<string, { inode: number; pace: Pace }>();
  const stat: SysfsBackend['stat'] = (path) => {
    const stats = attempt(() => statSync(`${base}/${path}`, { throwIfNoEntry: false }));
    return stats && { inode: stats.ino, mode: stats.mode };
  };
  let realBase: string | undefined;
  let sweepAt = 64;

  function paceOf(folder: string, inode: number): Pace {
    const known = paces.get(folder);
    if (known?.inode === inode) return known.pace;
    // A USB device's path is new at every replug.
    if (paces.size >= sweepAt) {
      for (const [path, { pace }] of paces) if (!pace.call && !stat(path)) paces.delete(path);
      sweepAt = 2 * paces.size + 64;
    }
    const pace = new Pace();
    paces.set(folder, { inode, pace });
    return pace;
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
    writeBarrier(path) {
      try {
        return void accessSync(`${base}/${path}`, constants.W_OK);
      } catch (error) {
        return { code: codeOf(error) ?? 'EACCES' };
      }
    },
    chip: (folder, inode, timeoutMs) =>
      new SystemChip(pool, { folder: `${base}/${folder}`, inode }, paceOf(folder, inode), timeoutMs),
    async polls() {
      const round = ++pool.round;
      await pool.quick.passed();
      return (folder, inode) => {
        const known = paces.get(folder);
        return known?.inode === inode && known.pace.foundInRound >= round;
      };
    },
    warmUp: () => attempt(() => pool.giveBack(pool.take())),
    close: () => pool.close(),
  };
}

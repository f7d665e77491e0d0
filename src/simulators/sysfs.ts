import { join } from 'node:path/posix';
import {
  chipTimeoutError,
  chipGoneError,
  type ChipFiles,
  type FileFailure,
  type SysfsBackend,
} from '../transport/sysfs/backend.js';
import { integerOf } from '../transport/sysfs/integer.js';
import { sleep, withTimeout } from '../util/time.js';
import { SimulatedChip, type ChipSpec } from './sysfs-chip.js';
import { FileTree, SimulatedFile } from './sysfs-tree.js';

/** Sysfs in memory, for simulated chips to be added to. */
export class SimulatedSysfs implements SysfsBackend {
  /** The simulation has no threads that could be stuck. */
  readonly stuck = false;
  readonly tree = new FileTree();
  /** Set to `EACCES` or `EROFS` for a process that may not write. */
  barrier: string | undefined;
  /** The inodes of the folders whose last call has not returned. */
  readonly #busy = new Set<number>();

  /** Plugs in a chip, under the lowest free `hwmonN`. */
  add(spec: ChipSpec): SimulatedChip {
    return new SimulatedChip(this.tree, spec).plug();
  }

  list(folder: string): string[] {
    return this.tree.list(folder);
  }

  resolve(path: string): string | undefined {
    return this.tree.resolve(path);
  }

  stat(path: string): { inode: number; mode: number } | undefined {
    const node = this.tree.find(path);
    return node && { inode: node.inode, mode: node.mode };
  }

  peek(path: string): string | undefined {
    const content = this.#file(path)?.show();
    return typeof content === 'string' ? content : undefined;
  }

  readError(path: string): FileFailure | undefined {
    const content = this.#file(path)?.show() ?? { code: 'ENOENT' };
    return typeof content === 'string' ? undefined : content;
  }

  writeAccessError(path: string): FileFailure | undefined {
    const code = this.#file(path) ? this.barrier : 'ENOENT';
    return code ? { code } : undefined;
  }

  chip(folder: string, inode: number, timeoutMs: number): ChipFiles {
    const call = async <T>(names: readonly string[], use: (file: SimulatedFile) => T): Promise<(T | FileFailure)[]> => {
      if (this.#busy.has(inode)) throw chipTimeoutError(timeoutMs);
      if (this.stat(folder)?.inode !== inode) throw chipGoneError();
      this.#busy.add(inode);
      const files = names.map((name) => this.#file(join(folder, name)));
      const done = this.#access(files, use).finally(() => this.#busy.delete(inode));
      const results = await withTimeout(timeoutMs, done, undefined);
      if (!results) throw chipTimeoutError(timeoutMs);
      return results;
    };
    const read: ChipFiles['read'] = (names) => call(names, (file) => file.show());
    return {
      read,
      write: async (name, text) =>
        (await call([name], (file) => (this.barrier ? { code: this.barrier } : file.store(text))))[0],
      integers: (names) => ({ read: async () => (await read(names)).map(integerOf), close() {} }),
    };
  }

  close(): void {}

  #file(path: string): SimulatedFile | undefined {
    const node = this.tree.find(path);
    return node instanceof SimulatedFile ? node : undefined;
  }

  async #access<T>(
    files: (SimulatedFile | undefined)[],
    use: (file: SimulatedFile) => T,
  ): Promise<(T | FileFailure)[]> {
    const results: (T | FileFailure)[] = [];
    for (const file of files) {
      file?.onAccess?.();
      if (file?.blocked) await file.blocked;
      if (file?.delayMs) await sleep(file.delayMs);
      results.push(file ? use(file) : { code: 'ENOENT' });
    }
    return results;
  }
}

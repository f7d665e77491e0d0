import { basename, dirname } from 'node:path/posix';
import type { FileFailure } from '../transport/sysfs/backend.js';

let lastInode = 0;

export class SimulatedFile {
  readonly inode = ++lastInode;
  /** While set, reads and writes fail with this errno. */
  error: string | undefined;
  /** How long each access takes. */
  delayMs = 0;
  /** While set, each access waits for this promise. */
  blocked: Promise<void> | undefined;
  /** Decides a write as a driver would. It returns the number to store, an errno, or undefined to change nothing. */
  accept: (value: number) => number | string | undefined = (value) => value;
  /** Called as an access begins, before any delay. */
  onAccess: (() => void) | undefined;
  onRead: (() => void) | undefined;
  onWrite: ((text: string) => void) | undefined;

  constructor(
    public text: string,
    public mode: number,
  ) {}

  show(): string | FileFailure {
    this.onRead?.();
    const code = this.mode & 0o400 ? this.error : 'EACCES';
    return code ? { code } : `${this.text}\n`;
  }

  store(text: string): FileFailure | undefined {
    this.onWrite?.(text.trim());
    const code = this.mode & 0o200 ? this.error : 'EACCES';
    const kept = code ?? (/^-?\d+\n?$/.test(text) ? this.accept(Number(text)) : 'EINVAL');
    if (typeof kept === 'string') return { code: kept };
    if (kept !== undefined) this.text = String(kept);
    return undefined;
  }
}

class Folder {
  readonly inode = ++lastInode;
  readonly mode = 0o755;
  /** A string is a link, with its target's path from the root. */
  readonly entries = new Map<string, Folder | SimulatedFile | string>();
}

type Located = { node: Folder | SimulatedFile; path: string };

/** Folders, files and links in memory. */
export class FileTree {
  readonly #root = new Folder();

  /** Puts a file or a link at a path that has no link in it, making folders on the way. */
  put(path: string, entry: SimulatedFile | string): void {
    let folder = this.#root;
    for (const name of dirname(path).split('/')) {
      const next = folder.entries.get(name);
      folder.entries.set(name, (folder = next instanceof Folder ? next : new Folder()));
    }
    folder.entries.set(basename(path), entry);
  }

  remove(path: string): void {
    const folder = this.find(dirname(path));
    if (folder instanceof Folder) folder.entries.delete(basename(path));
  }

  list(path: string): string[] {
    const folder = this.find(path);
    return folder instanceof Folder ? [...folder.entries.keys()] : [];
  }

  find(path: string): Folder | SimulatedFile | undefined {
    return this.#walk(path)?.node;
  }

  resolve(path: string): string | undefined {
    return this.#walk(path)?.path;
  }

  #walk(path: string): Located | undefined {
    let here: Located | undefined = { node: this.#root, path: '' };
    for (const name of path.split('/')) {
      const entry: Folder | SimulatedFile | string | undefined =
        here?.node instanceof Folder ? here.node.entries.get(name) : undefined;
      if (!here || !entry) return undefined;
      here =
        typeof entry === 'string' ? this.#walk(entry) : { node: entry, path: `${here.path}${here.path && '/'}${name}` };
    }
    return here;
  }
}

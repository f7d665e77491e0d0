import { lchown, mkdir, open, readdir, readFile, rename, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf } from '../util/errors.js';

/** The state folder. */
export interface Disk {
  readonly folder: string;
  list(): Promise<string[]>;
  read(name: string): Promise<string>;
  /** After a power cut the file holds the old text or the new, never a part. */
  replace(name: string, text: string): Promise<void>;
  rename(from: string, to: string): Promise<void>;
}

/** Flushes a file or folder to disk, after writing `text` to it if that is given. */
async function syncToDisk(path: string, text?: string): Promise<void> {
  const file = await open(path, text === undefined ? 'r' : 'w');
  try {
    if (text !== undefined) await file.writeFile(text);
    await file.sync();
  } finally {
    await file.close();
  }
}

/** The service must be able to read what "sudo hwmon2mqtt find-fans" or "restore" wrote, whatever root's umask. */
async function giveToFolderOwner(path: string, folder: string): Promise<void> {
  if (process.geteuid?.() !== 0) return;
  const { uid, gid } = await stat(folder);
  // Some file systems have no owners, which is no reason not to save.
  if (uid !== 0) await lchown(path, uid, gid).catch(() => {});
}

export function systemDisk(folder: string): Disk {
  return {
    folder,
    list: () =>
      readdir(folder).catch((error) => {
        if (codeOf(error) === 'ENOENT') return [];
        throw error;
      }),
    read: (name) => readFile(join(folder, name), 'utf8'),
    async replace(name, text) {
      const path = join(folder, name);
      await mkdir(folder, { recursive: true });
      await syncToDisk(`${path}.tmp`, text);
      await giveToFolderOwner(`${path}.tmp`, folder);
      await rename(`${path}.tmp`, path);
      await syncToDisk(folder);
    },
    rename: (from, to) => rename(join(folder, from), join(folder, to)),
  };
}

import { formatNumber } from '../../model/channel.js';

/** A file that could not be read or written, with the system's name for the reason: `EIO`. */
export interface FileFailure {
  readonly code: string;
}

/**
 * Sysfs, with paths below its root. The synchronous calls are answered by the kernel alone.
 * Whatever asks a chip's driver, and so may be slow or hang, goes through `chip`.
 */
export interface SysfsBackend {
  /** True while a thread may be stuck in a read, which a normal exit would wait for. */
  readonly stuck: boolean;
  /** The names in a folder; none if it is missing. */
  list(folder: string): string[];
  /** The path with every link followed. */
  resolve(path: string): string | undefined;
  stat(path: string): { inode: number; mode: number } | undefined;
  /** Reads a file that the kernel fills from memory, such as `name`. */
  peek(path: string): string | undefined;
  /** Why `peek` gives nothing for a file. */
  readError(path: string): FileFailure | undefined;
  /** The error that a write to the file would get for lack of permission, if any. Writes nothing. */
  writeAccessError(path: string): FileFailure | undefined;
  /** The files of the folder that has this inode: a later chip at the same path is never reached through them. */
  chip(folder: string, inode: number, timeoutMs: number): ChipFiles;
  /** Starts a reader thread early, so that it can load while the rest of the program does. */
  warmUp?(): void;
  close(): void;
}

/**
 * One chip's files, by paths relative to its folder. Make one call at a time. A call rejects if the chip is gone,
 * takes longer than the timeout, or has yet to return from an earlier call, even one of an earlier session.
 */
export interface ChipFiles {
  read(files: readonly string[]): Promise<(string | FileFailure)[]>;
  write(file: string, text: string): Promise<FileFailure | undefined>;
  /** Prepares files that hold one integer each for being read again and again. */
  integers(files: readonly string[]): IntegerFiles;
}

export interface IntegerFiles {
  /** One number for each file, NaN where the read failed or gave no integer. The array is reused. */
  read(): Promise<readonly number[]>;
  close(): void;
}

export const chipGoneError = (): Error => new Error('the chip is gone, or its driver was unloaded');

export const chipTimeoutError = (timeoutMs: number): Error =>
  new Error(
    `the chip has not answered within ${formatNumber(timeoutMs / 1000)} s, and is left alone until it does; ` +
      'if it is only slow, raise "timeout" or exclude the slow channel',
  );

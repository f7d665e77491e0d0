/** What the main thread and a reader thread say to each other. Types only: the thread loads no module of ours. */

export interface ChipFolder {
  /** An absolute path. */
  folder: string;
  inode: number;
}

/** Files that are read at every poll. A thread is sent the set once, and then only its `id`. The arrays are shared. */
export interface PollSet extends ChipFolder {
  id: number;
  files: readonly string[];
  /** [0] is the folder's modification time when the files were opened; [1] the last read's milliseconds, -1 if gone. */
  times: Float64Array;
  /** Each file's descriptor, or 0 while it is closed. Any thread may use them. */
  descriptors: Int32Array;
  /** For each file, how many of its share of `bytes` were read. */
  lengths: Int32Array;
  bytes: Uint8Array;
}

/** A single read of text files, or a single write. */
export type FileRequest = ChipFolder & ({ read: readonly string[] } | { write: string; text: string });

export interface Batch {
  added: PollSet[];
  forget: number[];
  /** A number is a poll set's id. */
  tasks: (number | FileRequest)[];
}

/** For each file its text or a negative errno; for a write, 0 or that errno. Undefined if the chip is gone. */
export type Outcome = (string | number)[] | undefined;

/** A file request's outcome, or null at the end of a batch. */
export type Reply = { index: number; outcome: Outcome } | null;

export interface ThreadData {
  /** How many tasks of the batch the thread has begun. The main thread sets -1 to keep it from beginning any more. */
  begun: Int32Array;
  /** The thread stores its kernel thread id here. */
  threadId: Int32Array;
  /** Descriptors from this number up are closed again, so that the process never runs out. */
  descriptorLimit: number;
}

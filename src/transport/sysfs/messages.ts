/** What the main thread and a reader thread say to each other. Types only: the thread loads no module of ours. */

export interface Place {
  /** An absolute path. */
  folder: string;
  inode: number;
}

/** Files that are read at every poll. A thread is told of them once, and then by `id`. The arrays are shared. */
export interface Plan extends Place {
  id: number;
  files: readonly string[];
  /** The folder's modification time when the descriptors were opened; then the last read's milliseconds, or -1 if gone. */
  times: Float64Array;
  /** For each file; 0 while it is closed. Any thread may use them. */
  descriptors: Int32Array;
  /** For each file, how many of its share of `bytes` were read. */
  lengths: Int32Array;
  bytes: Uint8Array;
}

export type Errand = Place & ({ read: readonly string[] } | { write: string; text: string });

export interface Batch {
  learn: Plan[];
  forget: number[];
  /** A number is a plan's id. */
  tasks: (number | Errand)[];
}

/** For each file its text or a negative errno; for a write, 0 or that errno. Undefined if the chip is gone. */
export type Outcome = (string | number)[] | undefined;

/** An errand's outcome, or null at the end of a batch. */
export type Reply = { index: number; outcome: Outcome } | null;

export interface Setup {
  /** How many tasks of the batch the thread has begun. The main thread sets -1 to take the rest back. */
  begun: Int32Array;
  /** The thread puts the kernel's id for it here. */
  threadId: Int32Array;
  /** Descriptors from this number up are closed again, so that the process never runs out. */
  descriptorCeiling: number;
}

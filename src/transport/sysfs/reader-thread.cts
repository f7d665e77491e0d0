// The thread in which chips are read and written. CommonJS, because the ES module loader would cost each thread megabytes.
/* eslint-disable @typescript-eslint/no-require-imports */
import fs = require('node:fs');
import threads = require('node:worker_threads');
import type { Batch, FileRequest, Outcome, ChipFolder, PollSet, Reply, ThreadData } from './messages.js';

const { begun, threadId, descriptorLimit } = threads.workerData as ThreadData;
const pollSets = new Map<number, PollSet>();
const page = Buffer.allocUnsafeSlow(4096);
const mayBeMissing = { throwIfNoEntry: false };
/** File times are coarse: a second change this soon after the first may leave the same time. */
const fileTimeResolutionMs = 20;
const EIO = -5;

// A sensor that fails at every poll should not cost a stack trace each time.
Error.stackTraceLimit = 0;

const errnoOf = (error: unknown): number => (error as NodeJS.ErrnoException).errno ?? EIO;
const reply = (message: Reply): void => threads.parentPort?.postMessage(message);

/** The folder's modification time, if it is still the same folder. */
function modifiedTime({ folder, inode }: ChipFolder): number | undefined {
  try {
    const stats = fs.statSync(folder, mayBeMissing);
    return stats?.ino === inode ? stats.mtimeMs : undefined;
  } catch {
    return undefined;
  }
}

function withFile<T>(path: string, flags: number, use: (descriptor: number) => T): T | number {
  try {
    const descriptor = fs.openSync(path, flags);
    try {
      return use(descriptor);
    } finally {
      fs.closeSync(descriptor);
    }
  } catch (error) {
    return errnoOf(error);
  }
}

function runFileRequest(request: FileRequest): Outcome {
  if (modifiedTime(request) === undefined) return undefined;
  const { O_RDONLY, O_WRONLY, O_TRUNC } = fs.constants;
  if ('write' in request) {
    const write = (descriptor: number): number => fs.writeSync(descriptor, request.text);
    return [Math.min(0, withFile(`${request.folder}/${request.write}`, O_WRONLY | O_TRUNC, write))];
  }
  const text = (descriptor: number): string => page.toString('utf8', 0, fs.readSync(descriptor, page));
  return request.read.map((file) => withFile(`${request.folder}/${file}`, O_RDONLY, text));
}

function closeFile({ descriptors }: PollSet, index: number): void {
  const descriptor = descriptors[index];
  descriptors[index] = 0;
  if (descriptor) fs.closeSync(descriptor);
}

/** Reading at offset 0 gets a new value from the driver, at a fraction of the cost of opening the file again. */
function readFile(pollSet: PollSet, index: number, size: number): number {
  try {
    const kept = pollSet.descriptors[index];
    if (kept) return fs.readSync(kept, pollSet.bytes, index * size, size, 0);
    const file = pollSet.files[index] ?? '';
    const descriptor = (pollSet.descriptors[index] = fs.openSync(`${pollSet.folder}/${file}`, 'r'));
    const length = fs.readSync(descriptor, pollSet.bytes, index * size, size, null);
    const keep = descriptor < descriptorLimit && !file.includes('/') && fs.fstatSync(descriptor).isFile();
    if (!keep) closeFile(pollSet, index);
    return length;
  } catch {
    closeFile(pollSet, index);
    return 0;
  }
}

function readPollSet(pollSet: PollSet): void {
  const started = Date.now();
  const { files, times, lengths } = pollSet;
  const modified = modifiedTime(pollSet);
  times[1] = -1;
  if (modified === undefined) return;
  if (modified !== times[0]) {
    // In a tree of ordinary files, one may have been replaced by a rename.
    files.forEach((_, index) => closeFile(pollSet, index));
    times[0] = Math.abs(started - modified) < fileTimeResolutionMs ? NaN : modified;
  }
  const size = pollSet.bytes.length / files.length;
  for (let index = 0; index < files.length; index++) lengths[index] = readFile(pollSet, index, size);
  times[1] = Math.max(0, Date.now() - started);
}

if (fs.existsSync('/proc/thread-self')) threadId[0] = Number(fs.readlinkSync('/proc/thread-self').split('/').pop());

threads.parentPort?.on('message', ({ added, forget, tasks }: Batch) => {
  for (const id of forget) pollSets.delete(id);
  for (const pollSet of added) pollSets.set(pollSet.id, pollSet);
  let index = 0;
  for (const task of tasks) {
    if (Atomics.compareExchange(begun, 0, index, index + 1) !== index) break;
    if (typeof task === 'number') readPollSet(pollSets.get(task) as PollSet);
    else reply({ index, outcome: runFileRequest(task) });
    index++;
  }
  reply(null);
});

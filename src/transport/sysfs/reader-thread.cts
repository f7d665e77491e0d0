// The thread in which chips are read and written. CommonJS, because the ES module loader would cost each thread megabytes.
/* eslint-disable @typescript-eslint/no-require-imports */
import fs = require('node:fs');
import threads = require('node:worker_threads');
import type { Batch, Errand, Outcome, Place, Plan, Reply, Setup } from './messages.js';

const { begun, threadId, descriptorCeiling } = threads.workerData as Setup;
const plans = new Map<number, Plan>();
const page = Buffer.allocUnsafeSlow(4096);
const mayBeMissing = { throwIfNoEntry: false };
/** File times are coarse: a second change this soon after the first may leave the same time. */
const clockGrainMs = 20;
const EIO = -5;

// A sensor that fails at every poll should not cost a stack trace each time.
Error.stackTraceLimit = 0;

const errnoOf = (error: unknown): number => (error as NodeJS.ErrnoException).errno ?? EIO;
const reply = (message: Reply): void => threads.parentPort?.postMessage(message);

/** The folder's modification time, if it is still the same folder. */
function modified({ folder, inode }: Place): number | undefined {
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

function runErrand(errand: Errand): Outcome {
  if (modified(errand) === undefined) return undefined;
  const { O_RDONLY, O_WRONLY, O_TRUNC } = fs.constants;
  if ('write' in errand) {
    const path = `${errand.folder}/${errand.write}`;
    return [
      Math.min(
        0,
        withFile(path, O_WRONLY | O_TRUNC, (descriptor) => fs.writeSync(descriptor, errand.text)),
      ),
    ];
  }
  const text = (descriptor: number): string => page.toString('utf8', 0, fs.readSync(descriptor, page));
  return errand.read.map((file) => withFile(`${errand.folder}/${file}`, O_RDONLY, text));
}

function closeFile({ descriptors }: Plan, index: number): void {
  const descriptor = descriptors[index];
  descriptors[index] = 0;
  if (descriptor) fs.closeSync(descriptor);
}

/** Reading at offset 0 asks the driver afresh, at a fraction of the cost of opening the file again. */
function readFile(plan: Plan, index: number, size: number): number {
  try {
    const kept = plan.descriptors[index];
    if (kept) return fs.readSync(kept, plan.bytes, index * size, size, 0);
    const file = plan.files[index] ?? '';
    const descriptor = (plan.descriptors[index] = fs.openSync(`${plan.folder}/${file}`, 'r'));
    const length = fs.readSync(descriptor, plan.bytes, index * size, size, null);
    const keep = descriptor < descriptorCeiling && !file.includes('/') && fs.fstatSync(descriptor).isFile();
    if (!keep) closeFile(plan, index);
    return length;
  } catch {
    closeFile(plan, index);
    return 0;
  }
}

function runPlan(plan: Plan): void {
  const started = Date.now();
  const { files, times, lengths } = plan;
  const changed = modified(plan);
  times[1] = -1;
  if (changed === undefined) return;
  if (changed !== times[0]) {
    // In a tree of ordinary files, one may have been replaced by a rename.
    files.forEach((_, index) => closeFile(plan, index));
    times[0] = Math.abs(started - changed) < clockGrainMs ? NaN : changed;
  }
  const size = plan.bytes.length / files.length;
  for (let index = 0; index < files.length; index++) lengths[index] = readFile(plan, index, size);
  times[1] = Math.max(0, Date.now() - started);
}

if (fs.existsSync('/proc/thread-self')) threadId[0] = Number(fs.readlinkSync('/proc/thread-self').split('/').pop());

threads.parentPort?.on('message', ({ learn, forget, tasks }: Batch) => {
  for (const id of forget) plans.delete(id);
  for (const plan of learn) plans.set(plan.id, plan);
  let index = 0;
  for (const task of tasks) {
    if (Atomics.compareExchange(begun, 0, index, index + 1) !== index) break;
    if (typeof task === 'number') runPlan(plans.get(task) as Plan);
    else reply({ index, outcome: runErrand(task) });
    index++;
  }
  reply(null);
});

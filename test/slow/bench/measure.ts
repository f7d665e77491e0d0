import { closeSync, openSync, readdirSync, readFileSync, utimesSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'mqtt';
import { onTestFinished } from 'vitest';
import { scratchFolder } from '../../support/program.js';
import { addFileChip } from '../../support/sysfs-files.js';

export const median = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];

const tasksOf = (pid) => readdirSync(`/proc/${pid}/task`).map((task) => `/proc/${pid}/task/${task}`);
const family = (pid) => [
  pid,
  ...tasksOf(pid).flatMap((task) =>
    readFileSync(`${task}/children`, 'utf8').split(' ').filter(Boolean).flatMap(family),
  ),
];
const sum = (values) => values.reduce((total, value) => total + value, 0);

/** Time on a CPU of a process, its threads and its children, from the scheduler's count in nanoseconds. */
export function cpuMicroseconds(pid) {
  const tasks = family(pid).flatMap(tasksOf);
  return sum(tasks.map((task) => parseInt(readFileSync(`${task}/schedstat`, 'utf8')))) / 1000;
}

export function residentMiB(pid) {
  return (
    sum(family(pid).map((one) => Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${one}/status`, 'utf8'))[1]))) / 1024
  );
}

export const descriptors = (pid) => readdirSync(`/proc/${pid}/fd`).length;

/** A sysfs of plain files on a tmpfs, ten temperatures to a chip, each rewritten in place every second. */
export function movingSensors(count) {
  const root = scratchFolder(onTestFinished, '/dev/shm');
  const names = Array.from({ length: 10 }, (_, at) => `temp${at + 1}_input`);
  const files = Array.from({ length: count / 10 }, (_, number) => {
    const folder = addFileChip(root, number, Object.fromEntries(names.map((name) => [name, 40_000])));
    return names.map((name) => join(folder, name));
  }).flat();
  // Otherwise whichever program reads a rewritten file first pays for saving its access time, which sysfs does not do.
  for (const file of files) utimesSync(file, new Date(Date.now() + 3_600_000), new Date());
  let round = 0;
  const timer = setInterval(() => {
    round++;
    files.forEach((file, at) => {
      const descriptor = openSync(file, 'r+');
      writeSync(descriptor, `${30_000 + 125 * ((at + 7 * round) % 320)}\n`);
      closeSync(descriptor);
    });
  }, 1000);
  onTestFinished(() => clearInterval(timer));
  return root;
}

/** Counts the messages on a filter, and keeps none. */
export async function counter(url, filter) {
  const client = connect(url);
  onTestFinished(() => client.end(true));
  const counted = { count: 0, client };
  client.on('message', () => counted.count++);
  await client.subscribeAsync(filter);
  return counted;
}

/** Prints a figure beside its target. A miss is reported and fails nothing: the machine may be busy. */
export function report(measure, ours, reference, unit, target) {
  const ratio = ours / reference;
  const verdict = target === undefined ? '' : `, target ${target}: ${ratio <= target ? 'met' : 'MISSED'}`;
  process.stdout.write(
    `RESULT ${measure}: ${ours.toFixed(2)} ${unit} against ${reference.toFixed(2)} = ${ratio.toFixed(2)}x${verdict}\n`,
  );
}

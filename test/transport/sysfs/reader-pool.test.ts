import * as fs from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createSysfsTree, fifo, openBackend } from './support.js';

const threads = vi.hoisted(() => ({ nextScript: undefined, exits: [] }));

// A test can give the next thread another script, which never answers.
vi.mock('node:worker_threads', async (importOriginal) => {
  const original = await importOriginal();
  class Worker extends original.Worker {
    constructor(script, options) {
      super(threads.nextScript ?? script, { ...options, eval: threads.nextScript !== undefined });
      threads.nextScript = undefined;
      threads.exits.push(new Promise((resolve) => this.once('exit', resolve)));
    }
  }
  return { ...original, Worker };
});

test('a chip that is waited for delays no chip behind it', async () => {
  const tree = createSysfsTree({ first: { in0_input: 1 }, slow: { in0_input: fifo }, last: { in0_input: 3 } });
  const { sysfs, filesOf } = openBackend(tree);
  const [first, slow, last] = ['first', 'slow', 'last'].map((name) => filesOf(name).integers(['in0_input']));
  for (const value of [20, 21]) {
    const reads = [first.read(), slow.read(), last.read()];
    expect([await reads[0], await reads[2]]).toEqual([[1], [3]]);
    expect(sysfs.stuck).toBe(true);
    await fs.promises.writeFile(tree.path('slow', 'in0_input'), `${value}\n`);
    expect(await reads[1]).toEqual([value]);
  }
});

test('a thread that never starts fails its jobs after 30 s and is ended, and the next read gets a new one', async () => {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  onTestFinished(() => vi.useRealTimers());
  const tree = createSysfsTree({ polled: { in0_input: 1 }, fan: { pwm1: 255 } });
  const { sysfs, filesOf } = openBackend(tree);
  threads.nextScript = 'setInterval(() => {}, 1000)';
  const settled = vi.fn();
  const jobs = [filesOf('polled').integers(['in0_input']).read(), filesOf('fan').write('pwm1', '0\n')];
  for (const job of jobs) job.then(settled, (error) => settled(error.message));
  await new Promise(setImmediate);

  await vi.advanceTimersByTimeAsync(29_000);
  expect(settled).not.toHaveBeenCalled();
  await vi.advanceTimersByTimeAsync(1000);
  const message = expect.stringContaining('the thread that reads chips failed (it did not start within 30 s)');
  expect(settled.mock.calls).toEqual([[message], [message]]);

  await threads.exits.at(-1);
  expect(sysfs.stuck).toBe(false);
  expect(await filesOf('fan').read(['pwm1'])).toEqual(['255\n']);
});

test('a thread that ends without an error fails its jobs at once', async () => {
  const { filesOf } = openBackend(createSysfsTree({ chip: { in0_input: 1 } }));
  threads.nextScript = 'process.exit(3)';
  await expect(filesOf('chip').read(['in0_input'])).rejects.toThrow('it ended with status 3');
});

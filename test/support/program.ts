import { spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { homedir, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, onTestFinished } from 'vitest';

export const repository = fileURLToPath(new URL('../..', import.meta.url));
export const builtProgram = join(repository, 'dist/cli/main.js');
export const testCache = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'hwmon2mqtt-tests');

/** A `cleanUp` for what a file's or suite's tests share. Its steps run after the last of them, newest first. */
export function cleanUpAfterAll() {
  const steps = [];
  afterAll(async () => {
    for (const step of steps) await step();
  });
  return (step) => void steps.unshift(step);
}

export function scratchFolder(cleanUp = onTestFinished, parent = tmpdir()) {
  const folder = mkdtempSync(join(parent, 'hwmon2mqtt-test-'));
  cleanUp(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** Collects a process's output, and lets a test wait for some of it. */
export class Output extends EventEmitter {
  stdout = '';
  stderr = '';
  status;
  exited = once(this, 'exit').then(() => this);

  add(stream, text) {
    this[stream] += text;
    this.emit('change');
  }

  end(status) {
    this.status = status;
    this.emit('exit');
    this.emit('change');
  }

  /** The match, once either stream has one. */
  async prints(pattern) {
    for (;;) {
      const match = pattern.exec(this.stdout) ?? pattern.exec(this.stderr);
      if (match) return match;
      if (this.status !== undefined)
        throw new Error(`ended (${this.status}) without ${pattern}:\n${this.stdout}${this.stderr}`);
      await once(this, 'change');
    }
  }
}

/** Starts any program. It is killed when the test ends. `status` is the exit status, or the signal's name. */
export function launch(command, args, { cleanUp = onTestFinished, ...options } = {}) {
  const child = spawn(command, args, options);
  const output = new Output();
  for (const stream of ['stdout', 'stderr'])
    child[stream]?.setEncoding('utf8').on('data', (text) => output.add(stream, text));
  child.on('error', (error) => output.add('stderr', String(error)));
  child.on('close', (status, signal) => output.end(status ?? signal));
  const kill = (signal = 'SIGTERM') => {
    child.kill(signal);
    return output.exited;
  };
  cleanUp(() => kill('SIGKILL'));
  return Object.assign(output, { child, kill });
}

/**
 * Starts the built program as host `test`. Unless the config says otherwise it gets an empty sysfs, a
 * state folder of its own and free ports, so that it meets nothing else on this machine.
 */
export function hwmon2mqtt(
  args,
  config = {},
  { env, script = builtProgram, node = process.execPath, ...options } = {},
) {
  const folder = scratchFolder(options.cleanUp);
  const file = join(folder, 'config.json');
  const isolated = { host: 'test', state_dir: join(folder, 'state'), sysfs_root: folder };
  const broker = config.mqtt?.url ? {} : { broker: { listen: 0 } };
  const page = args.includes('--demo') ? { http: { listen: 0 } } : {};
  writeFileSync(file, JSON.stringify({ ...isolated, ...broker, ...page, ...config }));
  return launch(node, [script, ...args, '--config', file], {
    env: { PATH: process.env.PATH, ...env },
    ...options,
  });
}

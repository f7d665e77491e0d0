import { fork, type ChildProcess } from 'node:child_process';
import { accessSync, constants } from 'node:fs';
import { formatNumber } from '../../model/channel.js';
import { codeOf } from '../../util/errors.js';
import { SerialQueue } from '../../util/queue.js';
import { withTimeout } from '../../util/time.js';
import { howToGrant } from '../access.js';
import type { CardAnswer, CardQuestion, NvidiaBackend, NvidiaPort } from './backend.js';

const startTimeoutMs = 30_000;
/** A process that is stuck in the driver outlives even a kill. */
const deathTimeoutMs = 2000;
const noLibrary =
  "NVIDIA's library libnvidia-ml.so.1 is missing; install the one that goes with the driver, " +
  'add its folder to LD_LIBRARY_PATH if "nvidia-smi" works, or give the container the card with "--gpus all"; ' +
  'then restart the bridge';

/** One run of the child process. */
class Child {
  readonly ended: Promise<Error>;
  usable = true;
  readonly #process: ChildProcess;
  #hear: ((message: unknown) => void) | undefined;

  constructor() {
    // The vendor's code has no use for the broker's password.
    const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('HWMON2MQTT_')));
    const stdio = ['ignore' as const, 'ignore' as const, 'ignore' as const, 'ipc' as const];
    this.#process = fork(new URL('nvml.js', import.meta.url), { env, execArgv: [], stdio });
    this.#process.on('message', (message) => this.#hear?.(message));
    this.ended = new Promise((resolve) => {
      const end = (why: unknown): void => {
        const error = new Error(`the process that holds NVIDIA's library ended (${String(why)}), and is started anew`);
        this.usable = false;
        this.#hear?.(error);
        resolve(error);
      };
      this.#process.on('error', (error) => end(codeOf(error))).on('exit', (status, signal) => end(signal ?? status));
    });
  }

  /** Its next message, after sending it the question if there is one. */
  async next(timeoutMs: number, question?: CardQuestion): Promise<unknown> {
    const heard = new Promise((resolve) => (this.#hear = resolve));
    if (question) this.#process.send(question, () => {});
    const message = await withTimeout(timeoutMs, heard, undefined);
    if (message instanceof Error) throw message;
    if (message !== undefined) return message;
    this.end();
    throw new Error(
      `NVIDIA's library did not answer within ${formatNumber(timeoutMs / 1000)} s; if it is only slow, raise "timeout"`,
    );
  }

  end(): void {
    this.usable = false;
    this.#process.kill('SIGKILL');
  }
}

/** All cards share one child, and take turns. */
class SystemNvidia implements NvidiaBackend {
  readonly #queue = new SerialQueue();
  readonly #ports = new Set<NvidiaPort>();
  #child: Child | undefined;
  #hasLibrary: boolean | undefined;

  async obstacle(): Promise<string | undefined> {
    try {
      accessSync('/dev/nvidiactl', constants.R_OK | constants.W_OK);
    } catch (error) {
      // The library makes a missing node, if it may.
      if (codeOf(error) !== 'ENOENT')
        return `no permission to open /dev/nvidiactl; to allow it, ${howToGrant('nvidia')}`;
    }
    if (this.#hasLibrary === undefined) {
      await this.#queue.run(() => this.#start());
      if (this.#ports.size === 0) this.#child?.end();
    }
    return this.#hasLibrary ? undefined : noLibrary;
  }

  open(): Promise<NvidiaPort> {
    const port: NvidiaPort = {
      ask: (question, timeoutMs) =>
        this.#queue.run(async () => {
          const child = await this.#start();
          if (!this.#hasLibrary) throw new Error(noLibrary);
          return (await child.next(timeoutMs, question)) as CardAnswer;
        }),
      close: () => {
        if (this.#ports.delete(port) && this.#ports.size === 0) this.#child?.end();
      },
    };
    this.#ports.add(port);
    return Promise.resolve(port);
  }

  async #start(): Promise<Child> {
    if (this.#child?.usable) return this.#child;
    if (this.#child && !(await withTimeout(deathTimeoutMs, this.#child.ended, undefined)))
      throw new Error("NVIDIA's driver hangs, and is left alone until it answers; the kernel's log may say why");
    const child = (this.#child = new Child());
    this.#hasLibrary = (await child.next(startTimeoutMs)) === true;
    return child;
  }
}

export const systemNvidia: NvidiaBackend = new SystemNvidia();

import { fork, type ChildProcess, type StdioOptions } from 'node:child_process';
import { accessSync, constants } from 'node:fs';
import { formatNumber } from '../../model/channel.js';
import { advice, packageOnly } from '../../util/advice.js';
import { codeOf } from '../../util/errors.js';
import { SerialQueue } from '../../util/queue.js';
import { withTimeout } from '../../util/time.js';
import { howToGrant } from '../access.js';
import type { CardReply, CardRequest, NvidiaBackend, NvidiaPort } from './backend.js';

const startTimeoutMs = 30_000;
/** A process that is stuck in the driver outlives even a kill. */
const exitTimeoutMs = 2000;

function noLibrary(): string {
  const usual =
    'install the one that goes with the driver, add its folder to LD_LIBRARY_PATH if "nvidia-smi" works, ' +
    'or give the container the card with "--gpus all"; then restart the bridge';
  return `NVIDIA's library libnvidia-ml.so.1 is missing; ${advice({ usual, addon: packageOnly })}`;
}

/** The child process that runs `nvml.ts`. */
class NvmlProcess {
  readonly ended: Promise<Error>;
  isRunning = true;
  readonly #process: ChildProcess;
  #onMessage: ((message: unknown) => void) | undefined;

  constructor() {
    // The vendor's code has no use for the broker's password.
    const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('HWMON2MQTT_')));
    const stdio: StdioOptions = ['ignore', 'ignore', 'ignore', 'ipc'];
    this.#process = fork(new URL('nvml.js', import.meta.url), { env, execArgv: [], stdio });
    this.#process.on('message', (message) => this.#onMessage?.(message));
    this.ended = new Promise((resolve) => {
      const end = (why: unknown): void => {
        const error = new Error(`the process that holds NVIDIA's library ended (${String(why)}), and is started anew`);
        this.isRunning = false;
        this.#onMessage?.(error);
        resolve(error);
      };
      this.#process.on('error', (error) => end(codeOf(error))).on('exit', (status, signal) => end(signal ?? status));
    });
  }

  /** Sends the request, if there is one, and returns the child's next message. */
  async nextMessage(timeoutMs: number, request?: CardRequest): Promise<unknown> {
    const received = new Promise((resolve) => (this.#onMessage = resolve));
    if (request) this.#process.send(request, () => {});
    const message = await withTimeout(timeoutMs, received, undefined);
    if (message instanceof Error) throw message;
    if (message !== undefined) return message;
    this.end();
    const seconds = formatNumber(timeoutMs / 1000);
    throw new Error(`NVIDIA's library did not answer within ${seconds} s; if it is only slow, raise "timeout"`);
  }

  end(): void {
    this.isRunning = false;
    this.#process.kill('SIGKILL');
  }
}

/** All cards share one child, and take turns. */
class SystemNvidia implements NvidiaBackend {
  readonly #queue = new SerialQueue();
  readonly #ports = new Set<NvidiaPort>();
  #child: NvmlProcess | undefined;
  #hasLibrary: boolean | undefined;

  async whyUnavailable(): Promise<string | undefined> {
    try {
      accessSync('/dev/nvidiactl', constants.R_OK | constants.W_OK);
    } catch (error) {
      // The library creates a missing device node, if it has permission.
      if (codeOf(error) !== 'ENOENT')
        return `no permission to open /dev/nvidiactl; to allow it, ${howToGrant('nvidia')}`;
    }
    if (this.#hasLibrary === undefined) {
      await this.#queue.run(() => this.#start());
      if (this.#ports.size === 0) this.#child?.end();
    }
    return this.#hasLibrary ? undefined : noLibrary();
  }

  open(): Promise<NvidiaPort> {
    const port: NvidiaPort = {
      query: (request, timeoutMs) =>
        this.#queue.run(async () => {
          const child = await this.#start();
          if (!this.#hasLibrary) throw new Error(noLibrary());
          return (await child.nextMessage(timeoutMs, request)) as CardReply;
        }),
      close: () => {
        if (this.#ports.delete(port) && this.#ports.size === 0) this.#child?.end();
      },
    };
    this.#ports.add(port);
    return Promise.resolve(port);
  }

  async #start(): Promise<NvmlProcess> {
    if (this.#child?.isRunning) return this.#child;
    if (this.#child && !(await withTimeout(exitTimeoutMs, this.#child.ended, undefined)))
      throw new Error("NVIDIA's driver hangs, and is left alone until it answers; the kernel's log may say why");
    const child = (this.#child = new NvmlProcess());
    this.#hasLibrary = (await child.nextMessage(startTimeoutMs)) === true;
    return child;
  }
}

export const systemNvidia: NvidiaBackend = new SystemNvidia();

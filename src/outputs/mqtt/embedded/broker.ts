import { Worker } from 'node:worker_threads';
import type { Config } from '../../../config/schema.js';
import type { Disk } from '../../../state/disk.js';
import { setStateFault } from '../../../state/faults.js';
import { formatAddress, type Address } from '../../../util/address.js';
import { messageOf } from '../../../util/errors.js';
import type { Log } from '../../../util/log.js';
import { Backoff, withTimeout } from '../../../util/time.js';
import { Topics } from '../../topics.js';
import { brokerLimits } from './limits.js';
import type { FromBroker, ThreadSettings, ToBroker } from './thread-messages.js';

export const brokerListenAdvice = 'if that is your broker, set mqtt.url to it; otherwise change broker.listen';

const pingMs = 5000;
/** Pings are counted rather than timed, so that a suspend of the machine is not taken for a hang. */
const maxUnansweredPings = 3;
const closeTimeoutMs = 10_000;

function ownFiltersOf(config: Config): string[] {
  const topics = new Topics(config);
  return [`${topics.base}/#`, topics.discovery('+')];
}

/**
 * Runs the embedded broker in a thread of its own, so that no client can delay a fan or end the bridge, and starts it
 * again if it fails. A child process would do that too, but takes over 50 MiB where the thread takes 15.
 */
export class EmbeddedBroker {
  readonly #settings: ThreadSettings;
  readonly #backoff = new Backoff(250, 30_000);
  #thread: { worker: Worker; ended: Promise<string> } | undefined;
  #restart: NodeJS.Timeout | undefined;
  #isClosed = false;

  private constructor(
    config: Config,
    orAnyPort: boolean,
    private readonly disk: Disk,
    private readonly log: Log,
  ) {
    const { listen: address, username, password } = config.broker;
    const listening = { address, orAnyPort, advice: brokerListenAdvice };
    this.#settings = { listening, username, password, stateFolder: config.state_dir, ownFilters: ownFiltersOf(config) };
  }

  static async start(config: Config, orAnyPort: boolean, disk: Disk, log: Log): Promise<EmbeddedBroker> {
    const broker = new EmbeddedBroker(config, orAnyPort, disk, log);
    await broker.#startThread();
    log.info(`the embedded broker listens on ${formatAddress(broker.address)}; to use another, set mqtt.url`);
    return broker;
  }

  get address(): Address {
    return this.#settings.listening.address;
  }

  /** Tells a broker that outlives a reload which topics are now the bridge's own. */
  reconfigure(config: Config): this {
    this.#settings.ownFilters = ownFiltersOf(config);
    this.#ping();
    return this;
  }

  /** Resolves when the retained messages are saved and the port is free. */
  async close(): Promise<void> {
    this.#isClosed = true;
    clearTimeout(this.#restart);
    if (!this.#thread) return;
    const { worker, ended } = this.#thread;
    worker.postMessage({ type: 'close' } satisfies ToBroker);
    await withTimeout(closeTimeoutMs, ended, undefined);
    await worker.terminate();
    this.#setStateFault(undefined);
  }

  /** The thread has its own record of faults, which the summary cannot see. */
  #setStateFault(message: string | undefined): void {
    setStateFault(this.disk, 'retained.json', 'save', message);
  }

  #ping(): void {
    this.#thread?.worker.postMessage({ type: 'ping', ownFilters: this.#settings.ownFilters } satisfies ToBroker);
  }

  /** Resolves when the broker listens, and throws if its thread ends before that. */
  async #startThread(): Promise<void> {
    const worker = new Worker(new URL('./thread.js', import.meta.url), {
      workerData: this.#settings,
      resourceLimits: { maxOldGenerationSizeMb: brokerLimits.heapMiB, maxYoungGenerationSizeMb: 1 },
    });
    let cause: string | undefined;
    const ended = new Promise<string>((resolve) => worker.once('exit', () => resolve(cause ?? 'its thread ended')));
    this.#thread = { worker, ended };
    let unanswered = 0;
    worker.on('error', (error) => (cause ??= messageOf(error)));
    const listens = new Promise<Address>((resolve) =>
      worker.on('message', (message: FromBroker) => {
        if (message.type === 'listening') resolve(message.address);
        else if (message.type === 'log') this.log[message.level](message.text);
        else if (message.type === 'failed') cause ??= message.cause;
        else {
          unanswered = 0;
          this.#setStateFault(message.stateFault);
        }
      }),
    );
    const outcome = await Promise.race([listens, ended]);
    if (typeof outcome === 'string') throw new Error(outcome);
    // The clients know this port, so a restart must get the same one.
    this.#settings.listening = { ...this.#settings.listening, address: outcome, orAnyPort: false };

    const started = performance.now();
    const watchdog = setInterval(() => {
      if (unanswered++ < maxUnansweredPings) return this.#ping();
      cause ??= `it gave no answer for ${(maxUnansweredPings * pingMs) / 1000} s`;
      void worker.terminate();
    }, pingMs);
    void ended.then((why) => {
      clearInterval(watchdog);
      if (performance.now() - started > 60_000) this.#backoff.reset();
      this.#restartAfter(why);
    });
  }

  #restartAfter(cause: string): void {
    if (this.#isClosed) return;
    this.log.error(`the embedded broker failed, and is started again: ${cause}`);
    const restart = (): void =>
      void this.#startThread().then(
        () => this.log.info('the embedded broker runs again'),
        (error) => this.#restartAfter(messageOf(error)),
      );
    this.#restart = setTimeout(restart, this.#backoff.next());
  }
}

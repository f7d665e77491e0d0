import { writtenOptions } from '../config/devices.js';
import { Ailment, type Candidate, type Context, type Readings } from '../drivers/driver.js';
import { limits } from '../model/limits.js';
import { messageOf } from '../util/errors.js';
import { LastingFault, type Log } from '../util/log.js';
import { SerialQueue } from '../util/queue.js';
import { Backoff, RateLimit } from '../util/time.js';
import { refuseAll, type Command, type Result } from './command.js';
import { Connection, type Enqueue } from './connection.js';
import type { Device, Identity } from './device.js';
import type { Services } from './services.js';
import { plan } from './writer.js';

/** What a worker should be reading: a device that is present, or why there is none. */
export type Target = { candidate: Candidate; options: unknown; identity: Identity } | { cause: string };

/** Keeps one device read. Everything that touches the device goes through one queue. */
export class Worker {
  /** Resolves when the first attempt to connect has ended, either way. */
  firstAttempt: Promise<void> | undefined;
  readonly #queue = new SerialQueue();
  readonly #stopping = new AbortController();
  readonly #retry = new Backoff(1000, 30_000);
  readonly #writeRate = new RateLimit(limits.writesPerSecond);
  readonly #eventRate = new RateLimit(limits.eventsPerSecond);
  readonly #log: Log;
  readonly #fault: LastingFault;
  #target: Target | undefined;
  #connection: Connection | undefined;
  /** Asked at every poll in place of the signal, each of which has a hidden class of its own in Node 20. */
  #stopped = false;
  #due = 0;
  #waitingWrites = 0;

  constructor(
    readonly device: Device,
    private readonly services: Services,
  ) {
    this.#log = device.log;
    this.#fault = new LastingFault(this.#log);
  }

  aim(target: Target): void {
    const describe = (aimed?: Target): string | undefined =>
      aimed && ('cause' in aimed ? aimed.cause : `${aimed.identity.driver} ${aimed.candidate.address}`);
    if (describe(target) === describe(this.#target)) return;
    this.#target = target;
    const attempt = this.#queue.run(async () => {
      if (this.#target !== target || this.#stopped) return;
      this.#retry.reset();
      await this.#disconnect('cause' in target ? target.cause : 'the device was replugged');
      await this.#step();
    });
    this.firstAttempt ??= attempt;
  }

  async command(command: Command): Promise<Result[]> {
    const connection = this.#connection;
    const offline = (): Result[] =>
      refuseAll(command, `the device is offline (${this.device.cause}); nothing is queued`);
    const tooMany = (): Result[] =>
      refuseAll(command, `more than ${limits.writesPerSecond} writes a second; send fewer`);
    if (!connection || !this.device.online) return offline();
    const planned = plan(this.device, command.requests, 'command');
    if ('refused' in planned) return planned.refused;

    const count = planned.writes.length;
    if (this.#waitingWrites + count > limits.writesPerSecond) return tooMany();
    this.#waitingWrites += count;
    return this.#queue.run(async () => {
      this.#waitingWrites -= count;
      if (this.#connection !== connection) return offline();
      if (this.#stopped) return refuseAll(command, 'the bridge is stopping');
      if (!this.#writeRate.admit(count)) return tooMany();
      const results = await connection.command(planned.writes);
      for (const { ok, setting, value, error } of results) {
        if (ok) this.#log.info(`command: ${setting} is set to ${value}`);
        else this.#log.warn(`command: ${setting}: ${error}`);
      }
      return results;
    });
  }

  /** Applies the fan safety rules now, not at the next poll. */
  settleFans(): void {
    this.#connection?.tendSoon();
  }

  /** Restores the fans and closes the device. */
  stop(): Promise<void> {
    this.#stopped = true;
    this.#stopping.abort(new Error('the bridge has stopped'));
    this.services.ticker.remove(this.#due, this.#tick);
    this.#goOffline('the bridge has stopped');
    return this.#queue.run(() => this.#disconnect('the bridge has stopped'));
  }

  readonly #tick = (): void => void this.#queue.run(this.#step);

  readonly #step = async (): Promise<void> => {
    const target = this.#target;
    if (!target || this.#stopped) return;
    if ('cause' in target) return this.#goOffline(target.cause);
    try {
      const connection = this.#connection ?? (await this.#connect(target));
      const started = performance.now();
      const readings = await connection.session.poll();
      const seconds = (performance.now() - started) / 1000;
      if (connection.isOutdated) await connection.describe();
      this.#publish(readings, seconds);
      if (connection.hasChores) await connection.afterPoll();
      const { interval } = this.device.identity;
      // A timer can fire a moment early, which must not earn the same slot twice.
      const from = Math.abs(performance.now() - this.#due) < 5 ? this.#due + 5 : performance.now();
      this.#schedule((Math.floor(from / interval) + 1) * interval);
    } catch (error) {
      await this.#fail(messageOf(error), error instanceof Ailment ? error.symptoms : undefined);
    }
  };

  #schedule(due: number): void {
    const { ticker, mode } = this.services;
    ticker.remove(this.#due, this.#tick);
    this.#due = due;
    if (mode === 'run' && !this.#stopped) ticker.add(due, this.#tick);
  }

  async #connect({ candidate, options, identity }: Exclude<Target, { cause: string }>): Promise<Connection> {
    const { device } = this;
    device.locate(identity, candidate.address);
    let connection: Connection | undefined = undefined;
    const enqueue: Enqueue = (task) =>
      void this.#queue.run(async () => {
        if (connection && this.#connection === connection && !this.#stopped) await task();
      });
    const session = await candidate.open(this.#context(enqueue), options);
    const { leastInterval = 0, mostInterval = Infinity } = session;
    const interval = Math.min(Math.max(identity.interval, leastInterval), mostInterval);
    device.locate({ ...identity, interval }, candidate.address);
    const listing = session.fans?.length ? writtenOptions(options) : undefined;
    const origin = { hardwareId: `${identity.driver}/${candidate.id}`, listing };
    connection = this.#connection = new Connection(device, session, origin, this.services, enqueue);
    await connection.start();
    return connection;
  }

  #context(enqueue: Enqueue): Context {
    const { device } = this;
    const { options, interval } = device.identity;
    const { registry, mode, earlierLimits } = this.services;
    return {
      log: this.#log,
      interval,
      hasOwnInterval: options.interval !== undefined,
      timeout: options.timeout,
      passive: mode !== 'run',
      stopping: this.#stopping.signal,
      earlierLimits,
      wants: (channel) => device.wants(channel),
      warn: (message) => this.device.warn(message),
      emit: (event) => {
        if (this.#eventRate.admit()) registry.emit('event', device, event);
        else this.device.warn(`sends more than ${limits.eventsPerSecond} events a second; the rest are dropped`);
      },
      delivered: () => registry.delivered(),
      lost: (cause) => enqueue(() => this.#fail(cause)),
    };
  }

  #publish(readings: Readings, seconds: number): void {
    const { device } = this;
    if (this.#stopped) throw this.#stopping.signal.reason;
    const wasOnline = device.online;
    device.polled(readings, seconds);
    if (!wasOnline) this.#cameOnline();
    this.services.registry.changed(device);
  }

  #cameOnline(): void {
    const { device } = this;
    this.#retry.reset();
    device.warnOfIdlePatterns();
    if (device.stats.polls > 1) return this.#fault.end('is back online');
    this.#fault.forget();
    if (this.services.mode === 'run') this.#log.info(`${device.name} is online at ${device.address}`);
  }

  async #fail(cause: string, symptoms?: Readings): Promise<void> {
    this.device.stats.errors++;
    this.#goOffline(cause, symptoms);
    await this.#disconnect(cause);
    this.#schedule(performance.now() + this.#retry.next());
  }

  #goOffline(cause: string, symptoms?: Readings): void {
    const { device } = this;
    if (!this.#stopped) this.#fault.report(`is offline: ${cause}`);
    if (!device.online && device.cause === cause) return;
    device.lose(cause, symptoms);
    this.services.registry.changed(device);
  }

  async #disconnect(cause: string): Promise<void> {
    const connection = this.#connection;
    if (!connection) return;
    this.#connection = undefined;
    this.#goOffline(cause);
    await connection.close();
  }
}

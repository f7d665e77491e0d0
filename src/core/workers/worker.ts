import { writtenOptions } from '../../config/devices.js';
import { SessionOutdated, type Candidate, type Readings, type SessionContext } from '../../drivers/driver.js';
import { resourceLimits } from '../../model/resource-limits.js';
import { asError } from '../../util/errors.js';
import { FaultLog } from '../../util/log.js';
import { SerialQueue } from '../../util/queue.js';
import { Backoff, RateLimit } from '../../util/time.js';
import { refuseAll, type Command, type CommandResult } from '../commands/command.js';
import { planWrites } from '../commands/writer.js';
import { applyScaling, optionsOfChannel } from '../devices/channel-options.js';
import type { Device, DeviceIdentity } from '../devices/device.js';
import type { CloseReason } from '../fans/device-fans.js';
import { OpenDevice, type Enqueue } from './open-device.js';
import type { Services } from './services.js';
import { nextTick } from './ticker.js';

interface PresentTarget {
  candidate: Candidate;
  /** The driver's own options from the listing; undefined for a device that is not listed. */
  options: unknown;
  identity: DeviceIdentity;
}

/** What a worker should be reading: a device that is present, or the reason why there is none. */
export type Target = PresentTarget | { cause: string };

const keyOfTarget = (target: Target | undefined): string | undefined =>
  target && ('cause' in target ? target.cause : `${target.identity.driver} ${target.candidate.address}`);

const hardwareIdOf = ({ identity, candidate }: PresentTarget): string => `${identity.driver}/${candidate.id}`;

const { writesPerSecond, eventsPerSecond } = resourceLimits;

/**
 * Polls one device, reconnects after failures, and carries out its commands. Everything that touches the device goes
 * through one queue. A driver's error takes the device offline. Any other error is a bug: it becomes an unhandled
 * rejection, at which the bridge gives its fans back and exits.
 */
export class Worker {
  /** Resolves when the first attempt to reach its latest target has ended, whether or not it succeeded. */
  firstAttempt: Promise<void> | undefined;
  readonly #queue = new SerialQueue();
  readonly #stopping = new AbortController();
  readonly #retry = new Backoff(1000, 30_000);
  readonly #writeRate = new RateLimit(writesPerSecond);
  readonly #eventRate = new RateLimit(eventsPerSecond);
  readonly #faults: FaultLog;
  #target: Target | undefined;
  #openDevice: OpenDevice | undefined;
  #stopReason: CloseReason | undefined;
  #nextPollAt = 0;
  #waitingWrites = 0;

  constructor(
    readonly device: Device,
    private readonly services: Services,
  ) {
    this.#faults = new FaultLog(device.log);
  }

  /** `<driver>/<discovered id>` of the device that it reads, if that is present. */
  get hardwareId(): string | undefined {
    const target = this.#target;
    return target && 'candidate' in target ? hardwareIdOf(target) : undefined;
  }

  setTarget(target: Target): void {
    if (keyOfTarget(target) === keyOfTarget(this.#target)) return;
    this.#target = target;
    this.device.unpluggedAt = 'cause' in target ? (this.device.unpluggedAt ?? performance.now()) : undefined;
    this.firstAttempt = this.#queue.run(async () => {
      if (this.#target !== target || this.#stopped) return;
      this.#retry.reset();
      if (this.#openDevice)
        await this.#disconnect(new Error('cause' in target ? target.cause : 'the device was replugged'));
      await this.#poll();
    });
  }

  async command(command: Command): Promise<CommandResult[]> {
    const { device } = this;
    const openDevice = this.#openDevice;
    const offline = (): CommandResult[] =>
      refuseAll(command, `the device is offline (${device.offlineCause ?? 'it is being reopened'}); nothing is queued`);
    const tooMany = (): CommandResult[] =>
      refuseAll(command, `more than ${writesPerSecond} writes a second; send fewer`);
    if (!openDevice || !device.online) return offline();
    if (command.requests.length === 0) return [{ ok: true, setting: null, value: null }];
    const planned = planWrites(device, command.requests, 'command');
    if ('refused' in planned) return planned.refused;

    const count = planned.writes.length;
    if (this.#waitingWrites + count > writesPerSecond) return tooMany();
    this.#waitingWrites += count;
    return this.#queue.run(async () => {
      this.#waitingWrites -= count;
      if (this.#openDevice !== openDevice) return offline();
      if (this.#stopped) return refuseAll(command, 'the bridge is stopping');
      if (!this.#writeRate.admit(count)) return tooMany();
      const results = await openDevice.command(planned.writes);
      for (const { ok, setting, value, error } of results) {
        if (ok) device.log.info(`command: ${setting} is set to ${value}`);
        else device.log.warn(`command: ${setting}: ${error}`);
      }
      return results;
    });
  }

  /** Closes the device, which gives its fans back unless it is `reopening`. */
  async stop(closeReason: CloseReason): Promise<void> {
    this.#stopReason = closeReason;
    const reason = new Error('the bridge has stopped');
    this.#stopping.abort(reason);
    this.services.ticker.remove(this.#nextPollAt, this.#queuePoll);
    const closed = this.#queue.run(() => this.#close(closeReason));
    try {
      // The queue may be stuck behind a hung read, and the outputs must not wait for that.
      this.#goOffline(reason);
    } finally {
      await closed;
    }
  }

  get #stopped(): boolean {
    return this.#stopping.signal.aborted;
  }

  readonly #queuePoll = (): void => void this.#queue.run(() => this.#poll());

  /** Reads the device once, opening it first if need be, and schedules the next poll. */
  async #poll(mayReopen = true): Promise<void> {
    const target = this.#target;
    if (!target || this.#stopped) return;
    if ('cause' in target) return this.#goOffline(new Error(target.cause));
    const { registry } = this.services;
    let openDevice: OpenDevice, readings: Readings, seconds: number;
    registry.runningPolls++;
    try {
      openDevice = this.#openDevice ?? (await this.#open(target));
      const started = performance.now();
      readings = await openDevice.session.poll();
      seconds = (performance.now() - started) / 1000;
      if (openDevice.hasNewDescription) await openDevice.describe();
    } catch (error) {
      return this.#handleDriverError(asError(error), mayReopen);
    } finally {
      registry.runningPolls--;
    }
    if (this.#stopped) return;
    this.#publish(readings, seconds);
    if (this.services.mode !== 'run') return;
    await openDevice.afterPoll();
    try {
      await openDevice.session.afterPublish?.();
    } catch (error) {
      return this.#handleDriverError(asError(error), mayReopen);
    }
    this.#schedulePoll(nextTick(this.device.identity.interval, this.#nextPollAt));
  }

  /** A session that is outdated again as soon as it is reopened counts as failed, so that this cannot loop. */
  async #handleDriverError(error: Error, mayReopen: boolean): Promise<void> {
    if (!mayReopen || !(error instanceof SessionOutdated)) return this.#fail(error);
    this.device.log.info(`is reopened: ${error.message}`);
    await this.#close('reopening');
    await this.#poll(false);
  }

  #schedulePoll(due: number): void {
    const { ticker, mode } = this.services;
    ticker.remove(this.#nextPollAt, this.#queuePoll);
    this.#nextPollAt = due;
    if (mode === 'run' && !this.#stopped) ticker.add(due, this.#queuePoll);
  }

  async #open(target: PresentTarget): Promise<OpenDevice> {
    const { device } = this;
    const { candidate, options, identity } = target;
    device.identity = identity;
    device.address = candidate.address;
    let openDevice: OpenDevice | undefined = undefined;
    const enqueue: Enqueue = (task) =>
      void this.#queue.run(async () => {
        if (openDevice && this.#openDevice === openDevice && !this.#stopped) await task();
      });
    const session = await candidate.open(this.#sessionContext(enqueue), options);
    const { minInterval = 0, maxInterval = Infinity } = session;
    device.identity = { ...identity, interval: Math.min(Math.max(identity.interval, minInterval), maxInterval) };
    const listing = session.fans?.length ? writtenOptions(options) : undefined;
    const location = { hardwareId: hardwareIdOf(target), listing };
    openDevice = this.#openDevice = new OpenDevice(device, session, location, this.services, enqueue);
    await openDevice.start();
    return openDevice;
  }

  #sessionContext(enqueue: Enqueue): SessionContext {
    const { device } = this;
    const { options, interval } = device.identity;
    const { registry, mode, earlierLimits, servers } = this.services;
    return {
      log: device.log,
      interval,
      listing: { ...options, scaled: (key, value) => applyScaling(value, optionsOfChannel(options, key)) },
      timeout: options.timeout,
      passive: mode !== 'run',
      stopping: this.#stopping.signal,
      earlierLimits,
      servers,
      inputs: device.inputs,
      wants: (channel) => device.wants(channel),
      needsReadings: () => device.needsReadings(),
      warn: (message) => device.warn(message),
      emit: (event) => {
        if (this.#eventRate.admit()) registry.emit('event', device, event);
        else device.warn(`sends more than ${eventsPerSecond} events a second; the rest are dropped`);
      },
      delivered: () => registry.delivered(),
      lost: (cause) => enqueue(() => this.#fail(new Error(cause))),
    };
  }

  #publish(readings: Readings, seconds: number): void {
    const { device } = this;
    const wasOnline = device.online;
    device.recordPoll(readings, seconds);
    if (!wasOnline) this.#onOnline();
    this.services.registry.changed(device);
  }

  #onOnline(): void {
    const { device } = this;
    this.#retry.reset();
    device.warnOfUnmatchedPatterns();
    if (device.stats.polls > 1) return this.#faults.end('is back online');
    this.#faults.clear();
    if (this.services.mode === 'run') device.log.info(`${device.name} is online at ${device.address}`);
  }

  async #fail(error: Error): Promise<void> {
    this.device.stats.errors++;
    await this.#disconnect(error);
    this.#schedulePoll(performance.now() + this.#retry.next());
  }

  async #disconnect(reason: Error): Promise<void> {
    this.#goOffline(reason);
    await this.#close('offline');
  }

  #goOffline(reason: Error): void {
    const { device } = this;
    // `stop` has given its own reason by now, so later failures are not reported.
    if (this.#stopped && reason !== this.#stopping.signal.reason) return;
    if (!this.#stopped) this.#faults.report(`is offline: ${reason.message}`);
    if (!device.online && device.offlineCause === reason.message) return;
    device.goOffline(reason);
    this.services.registry.changed(device);
  }

  /** Once the worker is stopped, that is the reason, even if the stop has made a poll fail. */
  async #close(reason: CloseReason): Promise<void> {
    const openDevice = this.#openDevice;
    this.#openDevice = undefined;
    await openDevice?.close(this.#stopReason ?? reason);
  }
}

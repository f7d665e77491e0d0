import { unlisted, type DeviceOptions } from '../../config/devices.js';
import type { Config } from '../../config/schema.js';
import type { Candidate, DiscoveryWord, Driver, Scan } from '../../drivers/driver.js';
import { resourceLimits } from '../../model/resource-limits.js';
import type { Hardware } from '../../transport/hardware.js';
import { internalErrorMessage, messageOf } from '../../util/errors.js';
import { FaultLog } from '../../util/log.js';
import { quote } from '../../util/text.js';
import { withTimeout } from '../../util/time.js';
import { refuseAll, type Command, type CommandResult } from '../commands/command.js';
import { Device, type DeviceIdentity } from '../devices/device.js';
import type { CloseReason } from '../fans/device-fans.js';
import { matchListings } from './match-listings.js';
import type { Services } from './services.js';
import { nextTick } from './ticker.js';
import { Worker } from './worker.js';

/**
 * Scans run at the config's interval, to share a wake-up with the polls, but within these bounds. Rarer scans would save
 * CPU time, but two devices that are swapped between two scans look like one that has moved, and get the same settings.
 */
const scanEveryMs = { min: 1000, max: 10_000 };
/** How long the devices of the other drivers wait for one driver's slow scan. */
const scanTimeoutMs = { run: 2000, once: 10_000 };

interface Scanner {
  driver: Driver;
  scan: Promise<Scan>;
  running: Promise<void> | undefined;
  fault: FaultLog;
}

/** Finds devices, matches them with the config's listings, and keeps a worker on each. */
export class DeviceManager {
  /** Listings whose device would be discovered under another id, with that id. */
  readonly renamed = new Map<string, string>();
  /** The discovered id of the device that each listing means. */
  readonly #boundTo = new Map<string, string>();
  /** Devices that are present and left alone, each with the reason. */
  readonly skipped = new Map<string, string>();
  readonly #undecided = new Map<string, string>();
  readonly #workers = new Map<string, Worker>();
  /** Unlisted devices that are no longer present, in the order in which they went. */
  readonly #unplugged = new Set<string>();
  readonly #scanners: Scanner[];
  readonly #present = new Map<Driver, readonly Candidate[]>();
  #presenceChanged = true;
  #stopped = false;
  #nextScanAt = 0;

  constructor(
    private readonly config: Config,
    drivers: readonly Driver[],
    private readonly hardware: Hardware,
    private readonly services: Services,
  ) {
    const listings = [...config.devices.values()];
    this.#scanners = drivers.flatMap((driver) => {
      const listed = listings.filter((listing) => listing.driver === driver);
      if (listed.length === 0 && !this.#discovers(driver.discovery) && !this.#discovers(driver.optInDiscovery))
        return [];
      const options = listed.filter(({ enabled }) => enabled).map((listing) => listing.options);
      return {
        driver,
        scan: Promise.resolve(driver.scanner(hardware, options)),
        running: undefined,
        fault: new FaultLog(services.log),
      };
    });
  }

  get candidates(): Candidate[] {
    return [...this.#present.values()].flat();
  }

  /** Resolves when every device that is present has a worker. */
  async start(): Promise<void> {
    for (const [id, listing] of this.config.devices) {
      if (listing.enabled) this.#workerFor(this.#identity(id, listing.driver, listing));
      else this.services.registry.retire(id);
    }
    // Loading a driver's code can be slow, and is no part of the time that a scan may take.
    await Promise.all(this.#scanners.map(({ scan }) => scan));
    await this.#scan();
  }

  /** Resolves when every device found so far has answered or failed. */
  async settled(): Promise<void> {
    for (const worker of this.#workers.values()) await worker.firstAttempt;
  }

  /** Like `settled`, but also waits for the scans that were too slow for `start`, and not for other machines. */
  async settledLocally(): Promise<void> {
    for (const { running } of this.#scanners) await running;
    this.#assignIfChanged();
    for (const { device, firstAttempt } of this.#workers.values()) if (!device.identity.remote) await firstAttempt;
  }

  /** Whether a worker looks after the device of this fan. `fanKey` is the key of the fan's record. */
  hasWorkerFor(fanKey: string): boolean {
    return !this.#stopped && [...this.#workers.values()].some(({ hardwareId }) => fanKey.startsWith(`${hardwareId}/`));
  }

  command(id: string, command: Command): Promise<CommandResult[]> {
    const absent = `the device is offline or unknown: this bridge has not seen ${quote(id)} since it started`;
    return this.#workers.get(id)?.command(command) ?? Promise.resolve(refuseAll(command, absent));
  }

  async stop(reason: CloseReason = 'stopping'): Promise<void> {
    this.#stopped = true;
    this.services.ticker.remove(this.#nextScanAt, this.#startScan);
    // One worker's bug must not cut short the wait for the others' fans.
    const report = (error: unknown): void => this.services.log.error(internalErrorMessage(error));
    await Promise.all(Array.from(this.#workers.values(), (worker) => worker.stop(reason).catch(report)));
  }

  readonly #startScan = (): void => void this.#scan();

  async #scan(): Promise<void> {
    // All drivers report before any device is opened, since two of them may see the same hardware.
    const scans = this.#scanners.map((scanner) => (scanner.running ??= this.#runScanner(scanner)));
    await withTimeout(scanTimeoutMs[this.services.mode === 'run' ? 'run' : 'once'], Promise.all(scans), undefined);
    if (this.#stopped) return;
    this.#assignIfChanged();
    const every = Math.min(Math.max(this.config.interval, scanEveryMs.min), scanEveryMs.max);
    this.#nextScanAt = nextTick(every, this.#nextScanAt);
    if (this.services.mode === 'run') this.services.ticker.add(this.#nextScanAt, this.#startScan);
  }

  async #runScanner(scanner: Scanner): Promise<void> {
    const { driver, fault } = scanner;
    try {
      const found = await (await scanner.scan)();
      const known = this.#present.get(driver) ?? [];
      const same = (a: Candidate, b?: Candidate): boolean =>
        a.id === b?.id && a.address === b.address && a.listedOnly === b.listedOnly;
      if (found.length !== known.length || !found.every((candidate, index) => same(candidate, known[index]))) {
        this.#present.set(driver, found);
        this.#presenceChanged = true;
      }
      fault.end(`${driver.name} devices can be listed again`);
    } catch (error) {
      fault.report(`cannot list ${driver.name} devices: ${messageOf(error)}`);
    } finally {
      scanner.running = undefined;
    }
  }

  #assignIfChanged(): void {
    if (this.#stopped || !this.#presenceChanged) return;
    this.#presenceChanged = false;
    const { devices: listings } = this.config;
    const runningUnlisted = new Set([...this.#workers.keys()].filter((id) => !listings.has(id)));
    const { listed, claimed, contested } = matchListings(
      listings,
      this.#present,
      this.#boundTo,
      runningUnlisted,
      this.#undecided,
    );

    for (const [id, match] of listed) {
      const listing = listings.get(id);
      if (!listing) continue;
      const identity = this.#identity(id, listing.driver, listing);
      if (typeof match !== 'string') {
        this.#boundTo.set(id, match.id);
        if (match.id !== id && this.#discovers(listing.driver.discovery)) this.renamed.set(id, match.id);
      }
      const target =
        typeof match === 'string' ? { cause: match } : { candidate: match, options: listing.options, identity };
      this.#workerFor(identity).setTarget(target);
    }
    for (const id of claimed) if (!listings.has(id)) this.services.registry.retire(id);

    const reserved = new Set([...listings.keys(), ...claimed, ...contested, ...this.#boundTo.values()]);
    const found = this.#assignUnlisted((id) => !reserved.has(id));
    for (const id of found) this.#unplugged.delete(id);
    for (const id of runningUnlisted) if (!found.has(id) && this.#workers.has(id)) this.#noteUnplugged(id);
  }

  /** An unplugged device stays, shown as offline. Beyond the limit, the one that was unplugged first is dropped. */
  #noteUnplugged(id: string): void {
    this.#workers.get(id)?.setTarget({ cause: 'the device is no longer present' });
    const [oldest = id] = this.#unplugged.add(id);
    const worker = this.#workers.get(oldest);
    if (!worker || this.#unplugged.size <= resourceLimits.unpluggedDevices) return;
    this.#unplugged.delete(oldest);
    this.#workers.delete(oldest);
    void worker.stop('stopping');
    this.services.registry.evict(worker.device);
  }

  /** Gives a worker to each discovered device that no listing has reserved, and returns their ids. */
  #assignUnlisted(isFree: (id: string) => boolean): Set<string> {
    const found = new Set<string>();
    const leftAlone = new Map<string, string>();
    for (const [driver, candidates] of this.#present) {
      for (const candidate of candidates) {
        const { id, optIn } = candidate;
        const discovery = optIn ? driver.optInDiscovery : driver.discovery;
        const isWanted = this.#discovers(discovery);
        if (!(isWanted || this.#discovers(driver.discovery)) || !isFree(id) || found.has(id)) continue;
        const listedOnly = candidate.listedOnly ?? (isWanted ? undefined : optIn);
        const full = !this.#workers.has(id) && this.#workers.size >= resourceLimits.devices;
        const reason = full ? `the bridge is at its limit of ${resourceLimits.devices} devices` : listedOnly;
        if (reason) {
          leftAlone.set(id, reason);
          continue;
        }
        found.add(id);
        const identity = this.#identity(id, driver, unlisted, discovery);
        this.#workerFor(identity).setTarget({ candidate, options: undefined, identity });
      }
    }
    for (const [id, reason] of leftAlone) {
      if (found.has(id) || this.skipped.has(id)) continue;
      this.skipped.set(id, reason);
      this.services.log.info({ device: id }, `is not read: ${reason}`);
    }
    return found;
  }

  #discovers(discovery: DiscoveryWord | undefined): boolean {
    return discovery !== undefined && this.config.discover.includes(discovery);
  }

  #identity(id: string, driver: Driver, options: DeviceOptions, discovery?: DiscoveryWord): DeviceIdentity {
    return {
      id,
      driver: driver.name,
      discovery,
      options,
      interval: options.interval ?? this.config.interval,
      simulated: this.hardware.simulated,
      remote: driver.remote,
    };
  }

  #workerFor(identity: DeviceIdentity): Worker {
    let worker = this.#workers.get(identity.id);
    if (!worker) {
      worker = new Worker(new Device(identity, this.services.log.child({ device: identity.id })), this.services);
      this.#workers.set(identity.id, worker);
      this.services.registry.add(worker.device);
    }
    return worker;
  }
}

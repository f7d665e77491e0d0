import type { DeviceOptions } from '../../config/devices.js';
import { OpenError, type Readings } from '../../drivers/driver.js';
import type { Channel, Value } from '../../model/channel.js';
import type { Description } from '../../model/description.js';
import { InputUsage } from '../../model/input-usage.js';
import { resourceLimits } from '../../model/resource-limits.js';
import { whereChannelsAreListed } from '../../util/advice.js';
import type { Log } from '../../util/log.js';
import type { FanStatus } from '../fans/curves/status.js';
import type { FanView } from '../fans/exposed-settings.js';
import { isWanted, matchesChannel, shownLabel } from './channel-options.js';
import { createLiveChannel, layOut, shownValue, type ExposedSetting, type LiveChannel } from './live-channels.js';

const maxWarnings = 50;
const longGoneMs = 600_000;
const connecting = new Error('connecting');

/** Adds a channel that the bridge derives. Returns nothing if the config excludes it. */
export type AddChannel = (channel: Channel) => LiveChannel | undefined;

/** Follows the readings of every device, and may add channels of its own. */
export interface DeviceObserver {
  /** Called each time that a device's channels are rebuilt. The result replaces the one from the time before. */
  attach(device: Device, add: AddChannel): PollListener | undefined;
}

export interface PollListener {
  /** Awaited before the device goes online. */
  ready?: Promise<unknown>;
  /** Called after each poll, and with every reading null when the device goes offline. */
  update(now: number): void;
  /** Called when a setting has changed between polls. */
  confirmed?(): void;
  /** Whether it depends on the next readings. An idle disk is read only if a listener does. */
  needsReadings?(): boolean;
}

/** What is known of a device from the config and the scan, before it is opened. */
export interface DeviceIdentity {
  id: string;
  driver: string;
  /** The word in `discover` that found it; undefined if it is listed. */
  discovery: string | undefined;
  options: DeviceOptions;
  interval: number;
  simulated: boolean;
  /** It is another machine. */
  remote?: boolean;
}

/** The present state of one device. Its worker writes it, and the outputs read it. */
export class Device {
  online = false;
  /** It is not read, so as not to wake it. Its `None` values are then no fault. */
  asleep = false;
  /** Why it is offline. */
  offlineError: Error | undefined = connecting;
  /** What distinguishes it from other devices of the same name. */
  nameSuffix: string | undefined;
  /** Since when the scan has not found it, on the monotonic clock. */
  unpluggedAt: number | undefined;
  /** Where it was last found. */
  address: string | undefined;
  /** Undefined until it has answered once. */
  description: Description | undefined;
  /** The channels that the device itself reports. */
  measured: readonly LiveChannel[] = [];
  /** The `measured` channels, followed by those that the bridge derives. */
  liveChannels: readonly LiveChannel[] = [];
  exposedSettings: ReadonlyMap<string, ExposedSetting> = new Map();
  /** Rises whenever its name, its channels or their visibility change, so that outputs describe it again. */
  layoutVersion = 0;
  readonly inputs = new InputUsage();
  /** Undefined unless the config lets the bridge control one of its fans. */
  fanStatus: FanStatus | undefined;
  /** Lasting problems that leave it usable, by the key given to `warn`. */
  readonly warnings = new Map<string, string>();
  readonly stats = { polls: 0, errors: 0, pollSeconds: 0, lastPollSeconds: 0 };
  #listeners: PollListener[] = [];
  /** The config's channel patterns that no channel has matched so far. */
  readonly #unmatchedPatterns: Set<string>;

  constructor(
    public identity: DeviceIdentity,
    readonly log: Log,
  ) {
    const { include, exclude, channels } = identity.options;
    this.#unmatchedPatterns = new Set([...include, ...exclude, ...channels.keys()]);
  }

  get id(): string {
    return this.identity.id;
  }

  get name(): string {
    const given = this.identity.options.name ?? this.description?.name ?? this.id;
    const name = this.nameSuffix ? `${given} (${this.nameSuffix})` : given;
    return this.identity.simulated ? `${name} (simulated)` : name;
  }

  /** The first attempt to open it has not ended yet. */
  get isConnecting(): boolean {
    return this.offlineError === connecting;
  }

  get offlineCause(): string | undefined {
    return this.offlineError?.message;
  }

  /** The readings that it still gives while it is offline. */
  get diagnostics(): Readings | undefined {
    return this.offlineError instanceof OpenError ? this.offlineError.diagnostics : undefined;
  }

  /** Whether it has been unplugged for ten minutes, after which the fan rules no longer wait for it. */
  isLongGone(now: number): boolean {
    return now - (this.unpluggedAt ?? Infinity) >= longGoneMs;
  }

  /** Rebuilds the channels and settings from a new description, and attaches the observers to them. */
  async describe(
    description: Description,
    fans: readonly FanView[],
    observers: readonly DeviceObserver[],
  ): Promise<void> {
    const { options } = this.identity;
    const { measured, exposedSettings } = layOut(description, fans, options, (channel) => this.wants(channel));
    const limit = resourceLimits.channelsPerDevice;
    if (measured.length > limit)
      throw new Error(`has ${measured.length} channels, over the limit of ${limit}; exclude some`);
    // The old values carry over, since an output may read them before the next poll.
    const before = new Map(this.measured.map(({ key, value }) => [key, value]));
    for (const live of measured) live.value = before.get(live.key) ?? null;
    const liveChannels = [...measured];
    Object.assign(this, { description, measured, exposedSettings, liveChannels });
    this.layoutVersion++;
    const add: AddChannel = (channel) => {
      if (!this.wants(channel)) return undefined;
      const live = createLiveChannel({ ...channel, label: shownLabel(options, channel) });
      liveChannels.push(live);
      return live;
    };
    this.#listeners = observers.flatMap((observer) => observer.attach(this, add) ?? []);
    for (const listener of this.#listeners) await listener.ready;
  }

  /** Whether `include` and `exclude` leave a channel in. */
  wants(channel: Pick<Channel, 'kind' | 'name' | 'of'>): boolean {
    for (const pattern of this.#unmatchedPatterns)
      if (matchesChannel(pattern, channel)) this.#unmatchedPatterns.delete(pattern);
    return isWanted(this.identity.options, channel);
  }

  needsReadings(): boolean {
    return this.#listeners.some((listener) => listener.needsReadings?.());
  }

  /** Without this warning, a misspelt pattern would silently fail to scale or exclude its channel. */
  warnOfUnmatchedPatterns(): void {
    for (const pattern of this.#unmatchedPatterns)
      this.warn(`${pattern} in the config matches no channel; ${whereChannelsAreListed()}`);
  }

  /** Logs a lasting problem once. Delete `key` from `warnings` when the problem ends. */
  warn(message: string, key = message): void {
    if (this.warnings.get(key) === message || this.warnings.size >= maxWarnings) return;
    this.warnings.set(key, message);
    this.log.warn(message);
  }

  /** Takes a poll's readings, and goes online. */
  recordPoll(readings: Readings, seconds: number): void {
    this.online = true;
    this.offlineError = undefined;
    this.stats.polls++;
    this.stats.pollSeconds += this.stats.lastPollSeconds = seconds;
    this.#setValues(readings);
  }

  /** Goes offline. Every reading becomes `None`, except for the error's diagnostics. */
  goOffline(error: Error): void {
    this.online = false;
    this.offlineError = error;
    this.#setValues(this.diagnostics);
  }

  /** Takes the value of a setting that was written between polls. */
  confirmSetting(name: string, value: Value): void {
    const live = this.measured.find(({ exposed }) => exposed?.setting.name === name);
    if (live) live.value = shownValue(live, value);
    for (const listener of this.#listeners) listener.confirmed?.();
  }

  #setValues(readings: Readings | undefined): void {
    this.asleep = readings?.get('flag/asleep') === true;
    for (const live of this.measured) live.value = shownValue(live, readings?.get(live.key));
    const now = performance.now();
    for (const listener of this.#listeners) listener.update(now);
  }
}

import type { DeviceOptions } from '../config/devices.js';
import type { Readings } from '../drivers/driver.js';
import { rounded, type Channel, type Value } from '../model/channel.js';
import type { Description } from '../model/description.js';
import { limits } from '../model/limits.js';
import { inRange } from '../model/setting.js';
import type { Log } from '../util/log.js';
import { curvesOf, type Curve } from './fans/curves/curve.js';
import type { FanView } from './fans/offers.js';
import { createPoint, layOut, type Offer, type Point } from './layout.js';
import { isWanted, matchesChannel, optionsOfChannel } from './selection.js';

const mostWarnings = 50;

/** Something that follows every device's readings, and may add channels of its own. */
export interface Observer {
  /** Called when a device's channels are laid out anew. `add` returns nothing for a channel that is excluded. */
  attach(device: Device, add: (channel: Channel) => Point | undefined): Watch | undefined;
}

export interface Watch {
  /** Awaited before the device goes online. */
  ready?: Promise<unknown>;
  /** Called after each poll, and with every reading null when the device goes offline. */
  update(now: number): void;
  /** Called when a setting has changed between polls. */
  confirmed?(): void;
}

export interface Identity {
  id: string;
  driver: string;
  /** The word in `discover` that found it; undefined if it is listed. */
  discovery: string | undefined;
  options: DeviceOptions;
  interval: number;
  simulated: boolean;
}

/** A value as the user may see it: scaled, and `None` where it would mislead. */
export function shownValue({ scale, offset, offer }: Point, value: Value | undefined): Value {
  const control = offer?.setting.control;
  if (typeof value === 'number') {
    const scaled = value * scale + offset;
    if (!Number.isFinite(scaled)) return null;
    return offer?.allowed && control?.type === 'number' && !inRange(control, rounded(scaled)) ? null : scaled;
  }
  if (typeof value !== 'string') return value ?? null;
  if (control?.type === 'choice' && !control.choices.includes(value)) return null;
  return value.slice(0, limits.textLength) || null;
}

/** The present picture of one device. Its worker writes it, and the outputs read it. */
export class Device {
  online = false;
  /** It is not read, so as not to wake it. Its `None` values are then no fault. */
  asleep = false;
  /** Why it is offline. */
  cause: string | undefined = 'connecting';
  /** What it still gives while it is offline, by key. */
  symptoms: Readings | undefined;
  /** What tells it from other devices of its name. */
  tag: string | undefined;
  /** Where it was last found. */
  address: string | undefined;
  /** Undefined until it has answered once. */
  description: Description | undefined;
  /** What the device reports, then what the bridge derives. Replaced whole when the description changes. */
  points: readonly Point[] = [];
  measured: readonly Point[] = [];
  offers: ReadonlyMap<string, Offer> = new Map();
  /** Lasting problems that leave it usable. */
  readonly warnings = new Set<string>();
  readonly stats = { polls: 0, errors: 0, pollSeconds: 0, lastPollSeconds: 0 };
  readonly curves: readonly Curve[];
  #watches: Watch[] = [];
  readonly #idlePatterns: Set<string>;

  constructor(
    public identity: Identity,
    readonly log: Log,
  ) {
    const { include, exclude, channels, fans } = identity.options;
    this.curves = curvesOf(fans);
    this.#idlePatterns = new Set([...include, ...exclude, ...channels.keys()]);
  }

  get id(): string {
    return this.identity.id;
  }

  get name(): string {
    const given = this.identity.options.name ?? this.description?.name ?? this.id;
    const name = this.tag ? `${given} (${this.tag})` : given;
    return this.identity.simulated ? `${name} (simulated)` : name;
  }

  async describe(description: Description, fans: readonly FanView[], observers: readonly Observer[]): Promise<void> {
    const { options } = this.identity;
    const { measured, offers } = layOut(description, fans, options, (channel) => this.wants(channel));
    if (measured.length > limits.channelsPerDevice) {
      throw new Error(`has ${measured.length} channels, over the limit of ${limits.channelsPerDevice}; exclude some`);
    }
    // Outputs may look before the next readings are taken.
    const before = new Map(this.measured.map(({ key, value }) => [key, value]));
    for (const point of measured) point.value = before.get(point.key) ?? null;
    const points = [...measured];
    Object.assign(this, { description, measured, offers, points });
    const add = (channel: Channel): Point | undefined => {
      if (!this.wants(channel)) return undefined;
      const { name: label = channel.label } = optionsOfChannel(options, `${channel.kind}/${channel.name}`);
      const point = createPoint({ ...channel, label });
      points.push(point);
      return point;
    };
    this.#watches = observers.flatMap((observer) => observer.attach(this, add) ?? []);
    for (const watch of this.#watches) await watch.ready;
  }

  /** Whether `include` and `exclude` leave a channel in. */
  wants(channel: Pick<Channel, 'kind' | 'name' | 'of'>): boolean {
    for (const pattern of this.#idlePatterns) if (matchesChannel(pattern, channel)) this.#idlePatterns.delete(pattern);
    return isWanted(this.identity.options, channel);
  }

  /** A misspelt pattern would silently leave a reading unscaled, or a sensor in. */
  warnOfIdlePatterns(): void {
    for (const pattern of this.#idlePatterns)
      this.warn(`${pattern} in the config matches no channel; "hwmon2mqtt read --config FILE" lists them`);
  }

  /** Ends the warnings that start with `text`, so that they are logged again if they return. */
  withdrawWarnings(text: string): void {
    for (const warning of this.warnings) if (warning.startsWith(text)) this.warnings.delete(warning);
  }

  /** Logs a lasting problem once. */
  warn(message: string): void {
    if (this.warnings.has(message) || this.warnings.size >= mostWarnings) return;
    this.warnings.add(message);
    this.log.warn(message);
  }

  locate(identity: Identity, address: string): void {
    this.identity = identity;
    this.address = address;
  }

  /** Takes a poll's readings, and so goes online. */
  polled(readings: Readings, seconds: number): void {
    this.online = true;
    this.cause = this.symptoms = undefined;
    this.stats.polls++;
    this.stats.pollSeconds += this.stats.lastPollSeconds = seconds;
    this.#take(readings);
  }

  /** Goes offline, with every reading `None` but those that tell why. */
  lose(cause: string, symptoms?: Readings): void {
    this.online = false;
    this.cause = cause;
    this.symptoms = symptoms;
    this.#take(symptoms);
  }

  #take(readings: Readings | undefined): void {
    this.asleep = readings?.get('flag/asleep') === true;
    for (const point of this.measured) point.value = shownValue(point, readings?.get(point.key));
    const now = performance.now();
    for (const watch of this.#watches) watch.update(now);
  }

  /** Takes a setting's value between polls. */
  confirm(name: string, value: Value): void {
    const point = this.measured.find(({ offer }) => offer?.setting.name === name);
    if (point) point.value = shownValue(point, value);
    for (const watch of this.#watches) watch.confirmed?.();
  }

  /** Returns whether the tag is new. */
  retag(tag: string): boolean {
    if (tag === this.tag) return false;
    this.tag = tag;
    this.redescribe();
    return true;
  }

  /** Makes the outputs describe the device anew. */
  redescribe(): void {
    this.points = [...this.points];
  }
}

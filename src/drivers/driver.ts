import type { Channel, Value } from '../model/channel.js';
import type { Description, DeviceEvent } from '../model/description.js';
import type { InputUsage } from '../model/input-usage.js';
import type { ServerMemory } from '../model/server-memory.js';
import type { Setting, SettingValue } from '../model/setting.js';
import type { Fields } from '../schema/field.js';
import type { Hardware } from '../transport/hardware.js';
import type { Log } from '../util/log.js';

/** The words that `discover` takes. */
export const discoveries = ['usb', 'hwmon', 'rapl', 'nvidia', 'rpi', 'disks'] as const;
export type DiscoveryWord = (typeof discoveries)[number];

/**
 * A family of devices. `Options` is the parsed form of its own config keys. Every driver's object is loaded at each
 * start, so it should import the code that talks to a device only when it finds one.
 */
export interface Driver<Options = unknown> {
  /** The word after `driver:` in the config. */
  readonly name: string;
  /** The word in `discover` that finds its devices unlisted. */
  readonly discovery?: DiscoveryWord;
  /** A second word, which is not in the default. It finds the candidates that have `optIn`. */
  readonly optInDiscovery?: DiscoveryWord;
  /** Its devices are other machines. Fans do not wait for them, and a curve follows one only by its name. */
  readonly remote?: boolean;
  /** Its keys in a listing, beside those that every device has. */
  readonly options: Fields;
  /** Its settings, if every device has the same. The config is then checked against them at start. */
  readonly settings?: readonly Setting[];
  /** The keys of a listing that picks the device with this discovered id, if it needs any. `restore` has only the id. */
  listingFor?(id: string): Record<string, string>;
  /** What is wrong with a listing's keys taken together, if anything. */
  checkOptions?(options: Options): string | undefined;
  /**
   * Returns a function that lists the devices present. That is called at every poll for months,
   * so it is cheap, and it sends nothing to any device. `listed` holds the options of the enabled listings.
   */
  scanner(hardware: Hardware, listed: readonly Options[]): Scan<Options> | Promise<Scan<Options>>;
}

export type Scan<Options = unknown> = () => Promise<readonly Candidate<Options>[]>;

/** A device that is present, not yet opened. */
export interface Candidate<Options = unknown> {
  /** `<chip>_<serial, else location>`. Two drivers that reach the same hardware give the same id. */
  readonly id: string;
  /** Where it is now, for people. A change means that it was replugged, and its session is reopened. */
  readonly address: string;
  /** Known without opening it. Bug reports leave it out, in ids too. */
  readonly serial?: string;
  /** The config line that would pick it among devices of the same kind: `usb_port: 1-4.2`. */
  readonly selector: string;
  /** Why it is opened only when listed. Logged once, unless another driver reads it. */
  readonly listedOnly?: string;
  /** Why it is found only by its driver's `optInDiscovery`. Logged once if that word is not given. */
  readonly optIn?: string;
  /** Whether a listing could mean this device. It does not if the listing's id is another device's discovered id. */
  matches(options: Options, listingId: string): boolean;
  /** `options` is undefined for an unlisted device. On failure it leaves nothing open, and its error names the cause and the fix. */
  open(context: SessionContext, options: Options | undefined): Promise<Session>;
}

/** What the worker provides to a session. */
export interface SessionContext {
  readonly log: Log;
  /** Milliseconds between polls. */
  readonly interval: number;
  /** What the device's own listing says, for a driver whose defaults give way to the user's choice. */
  readonly listing: {
    readonly interval?: number;
    readonly energy?: readonly string[];
    /** A reading after its channel's `scale` and `offset`. The core applies those, so a driver only judges by this. */
    scaled(key: string, value: number): number;
  };
  /** The listing's `timeout` in milliseconds. */
  readonly timeout: number | undefined;
  /** True for `read`, `check` and `restore`: clear no fault. */
  readonly passive: boolean;
  /** Aborted when the bridge stops. A long `open` or `poll` then gives up, so that fans are restored in time. */
  readonly stopping: AbortSignal;
  /** The values that fault limits had before they were changed, saved across restarts. A key starts with `<driver>/<discovered id>/`. */
  readonly earlierLimits: {
    of(key: string): Promise<readonly number[]>;
    add(key: string, value: number): Promise<void>;
  };
  readonly servers: ServerMemory;
  /** Which inputs have given a real value. A driver that can tell a placeholder from a reading records that here. */
  readonly inputs: InputUsage;
  /** False for what the config excludes, which should not be read at all. A setting's kind is `setting`. */
  wants(channel: Pick<Channel, 'kind' | 'name' | 'of'>): boolean;
  /** Whether a curve, the heat rule or an alert needs the next readings, even of a device that is idle. */
  needsReadings(): boolean;
  /** Logs a lasting problem once, however often it is called. `check` shows it too. */
  warn(message: string): void;
  /** Publishes an event. Its type is one of the description's `events`. */
  emit(event: DeviceEvent): void;
  /** Whether the broker has received everything published so far. Promptly false while it is away. */
  delivered(): Promise<boolean>;
  /** Takes the device offline between polls, as on an unplug. */
  lost(cause: string): void;
}

/** Values by key (`voltage/12v`, `setting/pwm1`). A key that is missing is `None`. */
export type Readings = ReadonlyMap<string, Value>;

/**
 * An open device. The worker calls one method at a time, and every call settles in bounded time.
 * An error from `open`, `identify` or `poll` takes the device offline, with the message as its cause.
 */
export interface Session {
  /** Replace the object when anything in it changes, and only then: the worker compares by identity. */
  readonly description: Description;
  readonly fans?: readonly Fan[];
  /** Bounds on the milliseconds between polls, which override the config. */
  readonly minInterval?: number;
  readonly maxInterval?: number;
  /** Finishes start-up after the config's `settings` are written, for a device that needs that order. */
  identify?(): Promise<void>;
  /** Reads the device. It may return the same map every time, but never with a stale reading in it. */
  poll(): Promise<Readings>;
  /** Called once a poll's values are handed to the outputs, and never when passive. Latched faults are cleared here. */
  afterPublish?(): Promise<void>;
  /** Throws a `Refusal` if the device's present state forbids this in-range value. Writes nothing. */
  check?(setting: Setting, value: SettingValue, found?: FanState): Promise<void>;
  /**
   * Writes a checked value and returns it as the device confirmed it, which later polls report too. Throws if the device
   * did not confirm it, and throws a `Refusal` only if nothing has changed. For a fan's setting, `found` is the fan's
   * state before the bridge took it.
   */
  write?(setting: Setting, value: SettingValue, found?: FanState): Promise<Value>;
  close(): Promise<void>;
}

export type FanMode = 'full' | 'manual' | 'rpm' | 'auto';

/** A fan's state, which is saved as JSON. What the device cannot tell is null. */
export interface FanState {
  mode: FanMode | null;
  /** Percent. */
  duty: number | null;
  /** The rpm target. */
  target: number | null;
  /** The device's own numbers, which `restore` puts back. */
  raw: Record<string, number>;
}

/** What the fan rules need from a driver. Floors, saving, and when to do any of this are the core's job. */
export interface Fan {
  readonly name: string;
  /** What people call it: `Fan 2`. */
  readonly label: string;
  /** The names of its settings. */
  readonly settings: { mode?: string; duty?: string; target?: string };
  /** How long its speed may take to read back after a write. */
  readonly lagMs?: number;
  /** The points by which its duty may then differ from what the write confirmed, beyond the usual three. */
  readonly dutyTolerance?: number;
  /** The kernel's thermal governor sets its duty too. */
  readonly governed?: boolean;
  /** A write to it moves all the device's fans. */
  readonly movesAll?: boolean;
  /** The firmware can run it faster than any duty does, so in heat it is released and not set to full speed. */
  readonly firmwareCoolsBest?: boolean;
  /** Why it could not be restored from this state, or without one, from any. `restore` then leaves it at full speed. */
  whyNotRestorable?(found?: FanState): string | undefined;
  /** Whether its device has slept since the last call, which resets the fan. */
  hasSlept?(): boolean;
  /** Reads the device. Throws if the result would not be enough to restore the fan. */
  read(): Promise<FanState>;
  /** Whether the automatic mode in which it was found is set up. Without this method, every one is. */
  isSafeAsFound?(found: FanState): Promise<boolean>;
  /** Runs it as fast as it can be set, and throws unless the device confirms that. */
  runAtFullSpeed(): Promise<void>;
  /** Puts it into its safe state: a control that is known to follow a temperature, or else full speed. */
  release(found: FanState): Promise<void>;
  /** Puts back every register that was changed. */
  restore(found: FanState): Promise<void>;
  /** Feeds a watchdog. Called every three seconds while the bridge holds the fan at a duty or target. */
  keepAlive?(): Promise<void>;
}

/** A device cannot be opened, but still gives a few readings that show why. They are published while it is offline. */
export class OpenError extends Error {
  constructor(
    message: string,
    readonly diagnostics: Readings,
  ) {
    super(message);
  }
}

/** Thrown by `poll` or `afterPublish` when the device has changed since it was opened. It is reopened, and stays online. */
export class SessionOutdated extends Error {}

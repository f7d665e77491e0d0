import type { NumberFormat } from '../../../codecs/number-format.js';
import { keyOf, type Channel, type Value } from '../../../model/channel.js';
import type { Setting, SettingValue } from '../../../model/setting.js';
import type { Fan, FanState, SessionContext } from '../../driver.js';
import type { Limit, Quantity } from '../standard/quantities.js';
import type { PageStatus } from '../standard/status.js';
import type { PagedBus } from '../wire/paged-bus.js';

/** One measured quantity on one page, as detection found it. */
export interface PmbusSensor {
  page: number;
  quantity: Quantity;
  /** Null if the format is unknown, in which case the reading is published as `None`. */
  format: NumberFormat | null;
  /** The limits that exist, each with its latest word. */
  limits: Map<Limit, number>;
  /** The alarm channels of its limits. An alarm is `ignored` for as long as its limit is not set. */
  alarms: [Limit, Channel][];
  /** The latest reading. Without PEC, the next one is checked against it for plausibility. */
  last?: number | null;
  /** Polls update the channel's `limits` and `recorded`. */
  channel: Channel;
}

/** `poll`: at every poll. `slow`: once a minute. `status`: once a minute, and when the page's status changes. */
export type ReadSchedule = 'poll' | 'status' | 'slow';

/** Limits and settings are read this seldom because they change only if another bus master writes them. */
export const slowReadIntervalMs = 60_000;

/** A read that polls repeat on a page. */
export interface ScheduledRead {
  schedule: ReadSchedule;
  /** The time of the next read, unless the schedule is `poll`. */
  due: number;
  /** Reads, and returns a function that publishes the result. The session calls that once the page is verified. */
  read(): Promise<() => void>;
  /** Publishes null in place of the result. */
  fail(): void;
}

export interface PageModel {
  reads: ScheduledRead[];
  /** Called with each poll's status, after the page's readings. */
  statusListeners: ((status: PageStatus | null) => void)[];
}

/** A setting, and how it is written. */
export interface PmbusControl {
  setting: Setting;
  page: number;
  /** The WRITE_PROTECT bits that lock the setting. Default: `anyProtection`. */
  lockedBy?: number;
  check?(value: SettingValue): Promise<void>;
  write(value: SettingValue, found?: FanState): Promise<Value>;
}

export const anyProtection = 0xe0;

/** One chip's channels, controls, fans and reads. Detection and the profile fill it, and the session polls it. */
export class ChipModel {
  readonly channels: Channel[] = [];
  readonly controls: PmbusControl[] = [];
  readonly fans: Fan[] = [];
  readonly pages = new Map<number, PageModel>();
  readonly values = new Map<string, Value>();
  /** Steps to run before the chip is closed, if the bridge is stopping. */
  readonly atExit: (() => Promise<void>)[] = [];
  /** A channel or a control has changed since the last description. */
  outdated = false;

  constructor(
    /** Identifies the physical unit by its address, model and serial number. */
    readonly unitId: string,
    readonly bus: PagedBus,
    readonly context: SessionContext,
    readonly hasSeveralPages: boolean,
  ) {}

  /** Adds a read to the polls. `publish` gets null when the read fails. */
  addRead<T>(
    page: number,
    schedule: ReadSchedule,
    read: () => Promise<T | null>,
    publish: (result: T | null) => void,
  ): void {
    this.#page(page).reads.push({
      schedule,
      due: 0,
      read: () => read().then((result) => () => publish(result)),
      fail: () => publish(null),
    });
  }

  /** Adds a channel, and its read unless the config excludes the channel. */
  addChannel(page: number, schedule: ReadSchedule, channel: Channel, read: () => Promise<Value>): void {
    this.channels.push(channel);
    const key = keyOf(channel);
    if (this.context.wants(channel)) this.addRead(page, schedule, read, (value) => this.values.set(key, value));
  }

  /** Adds a channel whose value is derived from its page's status. */
  addStatusChannel(page: number, channel: Channel, derive: (status: PageStatus) => Value): void {
    this.channels.push(channel);
    if (!this.context.wants(channel)) return;
    const key = keyOf(channel);
    this.#page(page).statusListeners.push((status) => this.values.set(key, status && derive(status)));
  }

  wantsSetting({ name, of }: Setting): boolean {
    return this.context.wants({ kind: 'setting', name, of });
  }

  /** Makes the next poll read everything on a page, as is needed after a write. */
  markDue(page: number): void {
    for (const scheduled of this.pages.get(page)?.reads ?? []) scheduled.due = 0;
  }

  #page(page: number): PageModel {
    const model = this.pages.get(page) ?? { reads: [], statusListeners: [] };
    this.pages.set(page, model);
    return model;
  }
}

import type { NumberFormat } from '../../../codecs/number-format.js';
import { keyOf, type Channel, type Value } from '../../../model/channel.js';
import type { Setting, SettingValue } from '../../../model/setting.js';
import type { SessionContext, Fan, FanState } from '../../driver.js';
import type { Limit, Quantity } from '../standard/quantities.js';
import type { PageStatus } from '../standard/status.js';
import type { Bus } from '../wire/bus.js';

/** A quantity that a page has, as detection found it. */
export interface Sensor {
  page: number;
  quantity: Quantity;
  /** Null if it is unknown, and the reading so `None`. */
  format: NumberFormat | null;
  /** The limits that exist, each with its latest word. */
  limits: Map<Limit, number>;
  /** The alarms of its limits. Their `ignored` is kept up to date. */
  alarms: [Limit, Channel][];
  /** Its latest reading, which the next is compared with. */
  last?: number | null;
  /** Its `limits` and `recorded` are kept up to date. */
  channel: Channel;
}

/** `poll`: at every poll. `rare`: once a minute. `status`: also when its page's status changes. */
export type Pace = 'poll' | 'status' | 'rare';

/** Limits and settings change only if someone else writes them. */
export const rareMs = 60_000;

/** Something to read on a page. */
export interface Source {
  pace: Pace;
  /** When a source that is not read at every poll is next due. */
  due: number;
  /** Returns what publishes the result, which is called once the page is verified. */
  read(): Promise<() => void>;
  /** Publishes that it could not be read. */
  fail(): void;
}

export interface PageModel {
  sources: Source[];
  /** Called with each poll's status, after the page's readings. */
  watchers: ((status: PageStatus | null) => void)[];
}

/** A setting, and how it is written. */
export interface Control {
  setting: Setting;
  page: number;
  /** The WRITE_PROTECT bits that lock it. */
  lockedBy: number;
  check?(value: SettingValue): Promise<void>;
  write(value: SettingValue, found?: FanState): Promise<Value>;
}

export const anyProtection = 0xe0;

/** All that one chip has. Detection and the chip's own table add to it, and the session runs it. */
export class Model {
  readonly channels: Channel[] = [];
  readonly controls: Control[] = [];
  readonly fans: Fan[] = [];
  readonly pages = new Map<number, PageModel>();
  readonly values = new Map<string, Value>();
  /** What is done before the chip is closed, if the bridge is stopping. */
  readonly atExit: (() => Promise<void>)[] = [];
  /** A channel or a control has changed since the last description. */
  outdated = false;

  constructor(
    /** Its address, model and serial number. */
    readonly unit: string,
    readonly bus: Bus,
    readonly context: SessionContext,
    readonly severalPages: boolean,
  ) {}

  /** Adds something to read. `take` gets null when the read fails. */
  source<T>(page: number, pace: Pace, read: () => Promise<T | null>, take: (result: T | null) => void): Source {
    const source: Source = {
      pace,
      due: 0,
      read: () => read().then((result) => () => take(result)),
      fail: () => take(null),
    };
    this.#page(page).sources.push(source);
    return source;
  }

  /** Adds a channel with its own read. Returns nothing if the config excludes it. */
  reading(page: number, pace: Pace, channel: Channel, read: () => Promise<Value>): Source | undefined {
    this.channels.push(channel);
    const key = keyOf(channel);
    return this.context.wants(channel) ? this.source(page, pace, read, (v) => this.values.set(key, v)) : undefined;
  }

  /** Adds a channel that follows from its page's status. */
  fromStatus(page: number, channel: Channel, derive: (status: PageStatus) => Value): void {
    this.channels.push(channel);
    const key = keyOf(channel);
    if (this.context.wants(channel)) this.watch(page, (status) => this.values.set(key, status && derive(status)));
  }

  watch(page: number, watcher: (status: PageStatus | null) => void): void {
    this.#page(page).watchers.push(watcher);
  }

  wantsSetting({ name, of }: Setting): boolean {
    return this.context.wants({ kind: 'setting', name, of });
  }

  /** Has the next poll read everything on a page, as after a write. */
  refresh(page: number): void {
    for (const source of this.pages.get(page)?.sources ?? []) source.due = 0;
  }

  #page(page: number): PageModel {
    const model = this.pages.get(page) ?? { sources: [], watchers: [] };
    this.pages.set(page, model);
    return model;
  }
}

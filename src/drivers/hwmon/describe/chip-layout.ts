import { keyOf, type Channel, type Value } from '../../../model/channel.js';
import type { InputUsage, UnusedReason } from '../../../model/input-usage.js';
import type { Setting, SettingValue } from '../../../model/setting.js';
import type { FanState } from '../../driver.js';
import type { RawValues, LimitOrigin } from '../sensors/limits.js';

/** How a file that is read at every poll becomes a value. */
export interface ValueSource {
  file: string;
  /** Called once a poll. `raw` is NaN if the file gave no integer. */
  decode(raw: number, companion: number): Value;
  /** A second file, whose number is passed to `decode`. */
  companion?: string;
  /** A file that reads 1 while the value of `file` is invalid. */
  fault?: string;
  /** Why this raw number suggests that the input is unused. Undefined for a real reading. */
  whyUnused?(raw: number): UnusedReason | undefined;
  /** The value is worked out from several polls, so the first poll gives none. */
  derived?: boolean;
}

/** Values that follow from several files. `decode` is called once a poll, and gives one value for each key. */
export interface ComputedSource {
  keys: readonly string[];
  files: readonly string[];
  decode(raws: readonly number[]): Value[];
}

/** The keys of an alarm whose limit nobody chose, and of its reading. Between `low` and `high` the alarm is false. */
export interface AlarmWithDefaultLimits {
  alarm: string;
  reading: string;
  low: number;
  high: number;
}

/** How a setting is written. */
export interface SettingWriter {
  /** The files that a write may touch. */
  files: readonly string[];
  /** Why the setting cannot be written, whatever the value. */
  refusal?: string;
  /** What to log when the chip is first written. */
  caveat?: string;
  /** Throws a `Refusal` if the chip's present state forbids the value. */
  check?(value: SettingValue, found: FanState | undefined): Promise<void>;
  write(value: SettingValue, found: FanState | undefined): Promise<Value>;
}

/** What is known about a chip at the time when its layout is built. */
export interface ChipState extends LimitOrigin {
  rawValues: RawValues;
  inputs: InputUsage;
  /** The keys of those `alarmsWithDefaultLimits` that their reading contradicted when they were last on. */
  contradictedAlarms: ReadonlySet<string>;
  wants(channel: Pick<Channel, 'kind' | 'name' | 'of'>): boolean;
  isWritable(file: string): boolean;
}

export const decodeFlag = (raw: number): boolean | null => (raw === 1 ? true : raw === 0 ? false : null);

/** A chip's channels and settings, and the files to read for those that the config wants, by channel key. */
export class ChipLayout {
  readonly channels: Channel[] = [];
  readonly settings: Setting[] = [];
  readonly writers = new Map<string, SettingWriter>();
  readonly sources = new Map<string, ValueSource>();
  readonly computedSources: ComputedSource[] = [];
  /** Files of text that are read at every poll. */
  readonly textFiles = new Map<string, string>();
  /** The values of settings that are read rarely. */
  readonly values = new Map<string, Value>();
  readonly limitFiles = new Set<string>();
  /** The chip's recorded highs and lows. */
  readonly extremeFiles = new Set<string>();
  readonly alarmsWithDefaultLimits: AlarmWithDefaultLimits[] = [];

  constructor(readonly state: ChipState) {}

  /** Returns whether the config wants the channel. A string as `source` names a text file. */
  addChannel(channel: Channel, source: ValueSource | string): boolean {
    if (!this.state.wants(channel)) return false;
    this.channels.push(channel);
    if (typeof source === 'string') this.textFiles.set(keyOf(channel), source);
    else this.sources.set(keyOf(channel), source);
    return true;
  }

  /** Adds channels that are worked out together. Their files are read if the config wants any of them. */
  addComputed(channels: readonly Channel[], files: readonly string[], decode: ComputedSource['decode']): void {
    const wanted = channels.filter((channel) => this.state.wants(channel));
    this.channels.push(...wanted);
    if (wanted.length > 0) this.computedSources.push({ keys: channels.map(keyOf), files, decode });
  }

  /** Hides a channel, and the settings that belong to it. */
  hide(key: string): void {
    for (const channel of this.channels) if (keyOf(channel) === key) channel.visibility = 'hidden';
    for (const setting of this.settings) if (setting.of === key) setting.visibility = 'hidden';
  }

  /** Returns whether the config wants the setting. It is added in any case, because fan safety may need it. */
  addSetting(setting: Setting, writer: SettingWriter, source?: ValueSource): boolean {
    this.settings.push(setting);
    this.writers.set(setting.name, writer);
    const wanted = this.state.wants({ kind: 'setting', name: setting.name, of: setting.of });
    if (wanted && source) this.sources.set(`setting/${setting.name}`, source);
    return wanted;
  }
}

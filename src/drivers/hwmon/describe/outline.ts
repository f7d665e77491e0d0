import { keyOf, type Channel, type Value } from '../../../model/channel.js';
import type { InputHistory, UnusedReason } from '../../../model/input-history.js';
import type { Setting, SettingValue } from '../../../model/setting.js';
import type { FanState } from '../../driver.js';
import type { Known, Provenance } from '../sensors/limits.js';

/** How a file that is read at every poll becomes a value. */
export interface Source {
  file: string;
  /** Called once a poll. `raw` is NaN if the file gave no integer. */
  decode(raw: number, beside: number): Value;
  /** Another file whose number `decode` needs. */
  beside?: string;
  /** The file that says, with a 1, that this one is not to be trusted. */
  fault?: string;
  /** Why a number does not show that something is there, if it does not. */
  whyUnused?(raw: number): UnusedReason | undefined;
  /** It is worked out from several polls, so the first gives no value. */
  derived?: boolean;
}

/** An alarm that is not believed while its reading lies between two values. Both are given by key. */
export interface Question {
  alarm: string;
  reading: string;
  low: number;
  high: number;
}

/** How a setting is written. */
export interface Knob {
  /** The files that a write may touch. */
  files: readonly string[];
  /** Why it cannot be written, whatever the value. */
  refusal?: string;
  /** Throws a `Refusal` if the chip's present state forbids the value. */
  check?(value: SettingValue, found: FanState | undefined): Promise<void>;
  write(value: SettingValue, found: FanState | undefined): Promise<Value>;
}

/** What describing a chip may ask. */
export interface Facts extends Provenance {
  known: Known;
  inputs: InputHistory;
  /** The keys of the questioned alarms that their reading contradicted when they were last on. */
  belied: ReadonlySet<string>;
  wants(channel: Pick<Channel, 'kind' | 'name' | 'of'>): boolean;
  isWritable(file: string): boolean;
}

export const onOff = (raw: number): boolean | null => (raw === 1 ? true : raw === 0 ? false : null);

/** What a chip has, and which files to read for the wanted part of it. Sources, texts and values are by key. */
export class Outline {
  readonly channels: Channel[] = [];
  readonly settings: Setting[] = [];
  readonly knobs = new Map<string, Knob>();
  readonly sources = new Map<string, Source>();
  /** Files of text that are read at every poll. */
  readonly texts = new Map<string, string>();
  /** The values of settings that are read rarely. */
  readonly values = new Map<string, Value>();
  readonly limitFiles = new Set<string>();
  /** The chip's recorded highs and lows. */
  readonly recordFiles = new Set<string>();
  readonly questioned: Question[] = [];

  constructor(readonly facts: Facts) {}

  /** Returns whether the channel is wanted. A source that is a string is a file of text. */
  channel(channel: Channel, source: Source | string): boolean {
    if (!this.facts.wants(channel)) return false;
    this.channels.push(channel);
    if (typeof source === 'string') this.texts.set(keyOf(channel), source);
    else this.sources.set(keyOf(channel), source);
    return true;
  }

  /** Hides a channel, and the settings that belong to it. */
  hide(key: string): void {
    for (const channel of this.channels) if (keyOf(channel) === key) channel.visibility = 'hidden';
    for (const setting of this.settings) if (setting.of === key) setting.visibility = 'hidden';
  }

  /** Returns whether the setting is wanted. It is described in any case: fan safety may need it. */
  setting(setting: Setting, knob: Knob, source?: Source): boolean {
    this.settings.push(setting);
    this.knobs.set(setting.name, knob);
    const wanted = this.facts.wants({ kind: 'setting', name: setting.name, of: setting.of });
    if (wanted && source) this.sources.set(`setting/${setting.name}`, source);
    return wanted;
  }
}

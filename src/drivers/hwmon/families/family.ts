import type { Channel } from '../../../model/channel.js';
import type { UsbProduct } from '../../usb.js';
import type { FanRecord } from '../fans/record.js';
import type { SensorType, TypeName } from '../sensors/types.js';

/** Raw numbers, by the type of channel. */
export type Placeholders = Partial<Record<TypeName, readonly number[]>>;

/** What a label rule may say besides the label. */
export interface Look extends Partial<Pick<Channel, 'name' | 'visibility'>> {
  /** The rule holds only for the chips of these names. */
  chips?: RegExp;
  /** What the channel really measures. */
  type?: SensorType;
}

/**
 * The pattern is tried on a channel's label, or on its stem (`in0`) if it has none. In the words for people, `$1` is
 * the pattern's first group, and `*` what the channel measures: `Package *` may be a temperature or a power.
 */
export type LabelRule = readonly [pattern: RegExp, words: string, look?: Look];

/** What a chip's driver does differently from the hwmon standard. */
export interface Family {
  /** Matches the `name` of each of its chips. */
  chips: RegExp;
  /** Matches the path of the parent device of further chips, whose names follow no pattern. */
  parents?: RegExp;
  /** What it is, for people: the first of `titles` that fits its name, else `title`, else its name in words. */
  titles?: readonly (readonly [pattern: RegExp, words: string])[];
  title?: string;
  /** The part of its name that the kernel counts up, and what that is after a clean boot. */
  counter?: { pattern: RegExp; first: number };
  /** Twins go by the end of their id, which is that of a serial number. */
  twinsBySerial?: boolean;
  /** The first that fits counts. */
  labels?: readonly LabelRule[];
  /** Channels without a label, and the channel whose label they share, both by stem. */
  sharedLabels?: Readonly<Record<string, string>>;
  /** Its voltages and currents are what it is there for, and not diagnostic. */
  supply?: boolean;
  manufacturer?: string;
  /** Why it is read only when listed. */
  listedOnly?: string;
  timeoutMs?: number;
  /** Files of the parent device that may hold a serial number, best first, and the one with the model. */
  serialFiles?: readonly string[];
  modelFiles?: readonly string[];
  /** A read wakes it, or keeps it awake. */
  sleeps?: boolean;
  occ?: boolean;
  /** Its voltage files may be in microvolts. */
  doubtfulVolts?: boolean;
  /** Readings that stand for "nothing is connected", until the input has shown another. */
  unconnected?: Placeholders;
  /** What a thermometer gives after a reset. It is believed only right after a reading near it. */
  resetValue?: number;
  /** It has more inputs and headers than a board wires, and firmware seldom sets its limits. */
  superIo?: boolean;
  /** Its limit registers hold arbitrary numbers until someone sets them. */
  randomLimits?: boolean;
  /** Limits that it has at power-on, by file or by type and item (`temp_max`). */
  factoryLimits?: Readonly<Record<string, number>>;
  /** On a parent device whose path matches, `min` and `max` are the lowest and highest readings so far. */
  recordsAsLimits?: RegExp;
  /** Its alarms stay on until the machine is reset. */
  latchedAlarms?: boolean;
  /** An alarm that is on so briefly that it must be looked for every `everyMs`, and is then held. */
  briefAlarm?: { file: string; label: string; everyMs: number; holdMs: number };
  /** Each read is a command to the device. See `poll/thrift.ts`. */
  thrift?: { intervalMs: number; lead: string };
  /** The most that it can draw. */
  maxWatts?: number;
  /** What is known of a channel, by its stem, in place of what the chip says. */
  channels?: Readonly<
    Record<string, Partial<Pick<Channel, 'name' | 'label' | 'total' | 'side' | 'visibility'>> | undefined>
  >;
  /** It is a USB HID device, and one of these. */
  usbProducts?: readonly UsbProduct[];
  /** Limit files that are power caps, and others that the chip acts on. No wildcard in `allow` reaches either. */
  caps?: RegExp;
  actingLimits?: RegExp;
  heat?: {
    cpu?: boolean;
    /** The heat rule's limit, where the chip has none or, with `shutsDown`, one that would come too late. */
    critical: number;
    shutsDown?: boolean;
    /** The label of a temperature that has an offset whenever the second label is there too. */
    offset?: readonly [shifted: string, real: string];
  };
  /** With several, the first that fits the chip counts. */
  fans?: FanRecord | readonly FanRecord[];
}

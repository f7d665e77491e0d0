import type { Channel, Scope } from '../../../model/channel.js';
import type { UsbProduct } from '../../usb.js';
import type { FanQuirks } from '../fans/quirks.js';
import type { SensorType, TypeName } from '../sensors/types.js';

/** Raw numbers, by the type of channel. */
export type Placeholders = Partial<Record<TypeName, readonly number[]>>;

/** What a label rule may set besides the label. */
export interface LabelOptions extends Partial<Pick<Channel, 'name' | 'visibility'>> {
  /** The rule holds only for the chips of these names. */
  chips?: RegExp;
  /** What the channel really measures. */
  type?: SensorType;
  /** A Super I/O input that has always shown this raw number or more has nothing on it. */
  floatingFrom?: number;
}

/**
 * The pattern is tried on a channel's label, or on its stem (`in0`) if it has none. In `words`, the label to show, `$1`
 * is the pattern's first group, and `*` what the channel measures: `Package *` may be a temperature or a power.
 */
export type LabelRule = readonly [pattern: RegExp, words: string, options?: LabelOptions];

/** Where a monitor of a graphics card's power connector has its six pins. */
export interface ConnectorFiles {
  /** The number of the first pin's `curr` files. */
  firstCurrent: number;
  /** That of its `in` files, on a chip whose watts have to be added up from the pins. */
  firstVoltage?: number;
  /** The stems of the `intrusion` alarms that stand for the monitor's own faults, and each fault's words by its bit. */
  faults?: { present: string; past: string; bitsFile: string; bits: readonly string[] };
}

/** Says what some of a chip's channels measure, for the summary. */
export interface ScopeRule {
  scope: Scope;
  /** Matches a channel's stem or its label. */
  channels: RegExp;
  /** The rule holds only for the chips of these names. */
  chips?: RegExp;
  /** The rule does not hold for a chip on which any channel has this label. */
  unlessLabel?: string;
}

/** What a chip's driver does differently from the hwmon standard. */
export interface Family {
  /** Matches the `name` of each of its chips. */
  chips: RegExp;
  /** Matches the path of the parent device of further chips, whose names follow no pattern. */
  parents?: RegExp;
  /** The chip's display name: the first of `titles` that matches its name, else `title`, else its name in words. */
  titles?: readonly (readonly [pattern: RegExp, words: string])[];
  title?: string;
  /** The part of the chip's name that the kernel counts up, and its value after a clean boot. */
  counter?: { pattern: RegExp; first: number };
  /** Chips of the same title are told apart by the end of their id, which is the end of a serial number. */
  suffixFromSerial?: boolean;
  /** The first rule that matches is used. */
  labels?: readonly LabelRule[];
  /** Channels without a label, and the channel whose label they share, both by stem. */
  sharedLabels?: Readonly<Record<string, string>>;
  /** Measuring voltages and currents is the chip's purpose, so they are not marked as diagnostic. */
  supply?: boolean;
  manufacturer?: string;
  /** See `Description.standalone`. A chip with PMBus labels is so without this. */
  standalone?: boolean;
  /** A disk that each read can keep from spinning down. See `IdleDisk`. */
  spinsDown?: boolean;
  timeoutMs?: number;
  /** Files of the parent device that may hold a serial number, best first, and the one with the model. */
  serialFiles?: readonly string[];
  modelFiles?: readonly string[];
  /** A read wakes the device, or keeps it awake. */
  sleeps?: boolean;
  occ?: boolean;
  /** The driver may give voltages in microvolts, so the unit is detected from the values. */
  detectVoltageUnit?: boolean;
  /** Whether the chip measures a part of the computer, where its bus does not tell. See `isBuiltIn`. */
  builtIn?: boolean;
  /** Readings that mean "nothing is connected". They replace those of any built-in chip, type by type. */
  unconnected?: Placeholders;
  /** Raw temperatures that may be real. An input that has shown no other is published, but counts as unused. */
  constantTemperatures?: readonly number[];
  /** Matches the names of those chips whose fan inputs are a board's headers, which may be empty. */
  fanHeaders?: RegExp;
  connector?: ConnectorFiles;
  /** What a thermometer gives after a reset. This value is accepted only right after a reading near it. */
  resetValue?: number;
  /** A Super I/O chip has more inputs and headers than a board connects, and firmware seldom sets its limits. */
  superIo?: boolean;
  /** The limit registers hold arbitrary numbers until someone sets them. */
  randomLimits?: boolean;
  /** Sets of limits at power-on, by file or by type and item (`temp_max`). A sensor must have all of a set's values. */
  factoryLimits?: readonly Readonly<Record<string, number>>[];
  /** On a parent device whose path matches, `min` and `max` are the lowest and highest readings so far. */
  extremesAsLimits?: RegExp;
  /** The alarms stay on until the machine is reset. */
  latchedAlarms?: boolean;
  /** An alarm that is on so briefly that it must be read every `everyMs`. It is then reported for `holdMs`. */
  briefAlarm?: { file: string; label: string; everyMs: number; holdMs: number };
  /** For a chip on which each read is a command to the device. See `SparsePoller`. */
  sparsePolling?: { intervalMs: number; mainFile: string };
  /** The lowest power that the device can draw while it is on, and the highest. */
  minWatts?: number;
  maxWatts?: number;
  measures?: readonly ScopeRule[];
  /** What is known of a channel, by its stem, in place of what the chip says. */
  channels?: Readonly<
    Record<string, Partial<Pick<Channel, 'name' | 'label' | 'total' | 'side' | 'visibility'>> | undefined>
  >;
  /** The chip is a USB HID device, and one of these products. */
  usbProducts?: readonly UsbProduct[];
  /** Limit files that are power caps, and others that the chip acts on. No wildcard in `allow` reaches either. */
  caps?: RegExp;
  actingLimits?: RegExp;
  heat?: {
    cpu?: boolean;
    /** The overheat limit if the chip has none, or, with `shutsDown`, if its own is higher and would come too late. */
    critical: number;
    shutsDown?: boolean;
    /** If the chip has both labels, the first is a temperature with an offset, and the second is the real one. */
    offset?: readonly [shifted: string, real: string];
  };
  /** With several entries, the first that matches the chip is used. */
  fans?: FanQuirks | readonly FanQuirks[];
}

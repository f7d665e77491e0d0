import type { Channel } from './channel.js';
import type { Setting } from './setting.js';

/** What a device is and has. Topics, discovery and validation all follow from it. */
export interface Description {
  /** The device's name unless the config gives one. */
  name: string;
  /** What Home Assistant's entity ids begin with, if `name` is long: `Drive`. */
  shortName?: string;
  /** It is a product of its own that may serve this machine, as a supply or a PMBus part is. See also `external`. */
  standalone?: boolean;
  manufacturer?: string;
  model?: string;
  serial?: string;
  firmware?: string;
  /** It is no part of this machine, as a UPS or another server is. The summary takes only its problems. */
  external?: boolean;
  /** Its `flag/asleep` only means that it is idle, so it may still be running and giving off heat. */
  mayRunWhileAsleep?: boolean;
  channels: readonly Channel[];
  settings: readonly Setting[];
  /** The `event_type` of each event that it may send. */
  events?: readonly string[];
  /** Further facts for the `info` topic. Bug reports include them, so keep serial numbers out. */
  details?: Readonly<Record<string, string | number | boolean>>;
}

export interface DeviceEvent {
  event_type: string;
  [detail: string]: string | number | boolean | readonly string[];
}

import type { Address } from '../../../util/address.js';
import type { ListenOptions } from '../../listen.js';

export interface ThreadSettings {
  listening: ListenOptions;
  username: string | undefined;
  password: string | undefined;
  stateFolder: string;
  /** Filters for the bridge's own topics. */
  ownFilters: string[];
}

/** A ping carries the one setting that a reload can change in a running broker. */
export type ToBroker = { type: 'ping'; ownFilters: string[] } | { type: 'close' };

export type FromBroker =
  | { type: 'listening'; address: Address }
  /** `stateFault` says why the retained messages cannot be kept on disk. */
  | { type: 'pong'; stateFault: string | undefined }
  | { type: 'log'; level: 'info' | 'warn'; text: string }
  /** The thread ends after this. */
  | { type: 'failed'; cause: string };

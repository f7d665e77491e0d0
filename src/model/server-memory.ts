import type { Channel } from './channel.js';

/** What became of a login. `ended` means that the server holds nothing against it, and keeps no place for it. */
export type LoginOutcome = 'unanswered' | 'refused' | 'open' | 'ended';

/** Saves a login's outcome. It may be called again when that changes. */
export type RecordOutcome = (outcome: LoginOutcome) => Promise<void>;

export interface ServerClient {
  /** Ends its login, if it has one. It never rejects. */
  logOut(): Promise<void>;
}

/** Thrown in place of a login that could lock the server's owner out. */
export class LoginDeferred extends Error {}

/** What the bridge keeps about servers on the network for longer than a session lasts. */
export interface ServerMemory {
  /** The same client for the same key, across reconnects and reloads. It is logged out at exit, or once it is unused. */
  client<T extends ServerClient>(key: string, create: () => T): T;
  /** Call before each login, which then counts as unanswered, across restarts too. Throws `LoginDeferred`. */
  beginLogin(server: string, username: string, password: string): Promise<RecordOutcome>;
  /** The channels that were last saved for a server, which may list none of them while it is off. */
  channels(server: string): Promise<readonly Channel[]>;
  saveChannels(server: string, channels: readonly Channel[]): void;
}

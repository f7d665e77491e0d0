import { kinds, type Channel } from '../../model/channel.js';
import type { ServerClient, RecordOutcome, ServerMemory } from '../../model/server-memory.js';
import type { Disk } from '../../state/disk.js';
import { StateFile } from '../../state/file.js';
import { isRecord } from '../../util/json.js';
import type { Log } from '../../util/log.js';
import { withTimeout } from '../../util/time.js';
import { diskTimeoutMs, LoginRecords } from './login-records.js';

/** How long an exit waits for slow servers to confirm their logouts. */
const logOutTimeoutMs = 8000;

type SavedChannels = Record<string, readonly Channel[]>;

const isChannel = (data: unknown): boolean =>
  isRecord(data) &&
  Object.hasOwn(kinds, String(data.kind)) &&
  typeof data.label === 'string' &&
  typeof data.name === 'string' &&
  /^[a-z0-9_-]+$/.test(data.name);

const isSavedChannels = (data: unknown): data is SavedChannels =>
  isRecord(data) && Object.values(data).every((channels) => Array.isArray(channels) && channels.every(isChannel));

/** The logins and channels of servers on the network. It outlasts reloads, and opens no file unless a server is listed. */
export class Servers implements ServerMemory {
  readonly #clients = new Map<string, ServerClient>();
  readonly #unused = new Set<string>();
  readonly #logins: LoginRecords;
  readonly #channelFile: StateFile<SavedChannels>;
  #channels: Promise<SavedChannels> | undefined;
  #loggingOut = Promise.resolve();

  constructor(disk: Disk, log: Log) {
    this.#logins = new LoginRecords(disk, log);
    this.#channelFile = new StateFile(disk, 'channels.json', isSavedChannels, log);
  }

  client<T extends ServerClient>(key: string, create: () => T): T {
    this.#unused.delete(key);
    if (!this.#clients.has(key)) this.#clients.set(key, create());
    return this.#clients.get(key) as T;
  }

  beginLogin(server: string, username: string, password: string): Promise<RecordOutcome> {
    return this.#logins.begin(server, username, password);
  }

  async channels(server: string): Promise<readonly Channel[]> {
    return (await withTimeout(diskTimeoutMs, this.#loadChannels(), undefined))?.[server] ?? [];
  }

  saveChannels(server: string, channels: readonly Channel[]): void {
    void this.#loadChannels().then((all) => {
      if (JSON.stringify(all[server] ?? []) === JSON.stringify(channels)) return undefined;
      all[server] = channels;
      return this.#channelFile.save(() => all);
    });
  }

  /** Counts each client as unused until a session asks for it again. */
  markUnused(): void {
    for (const key of this.#clients.keys()) this.#unused.add(key);
  }

  logOutUnused(): void {
    const logouts = Array.from(this.#unused, async (key) => {
      const client = this.#clients.get(key);
      this.#clients.delete(key);
      await client?.logOut();
    });
    this.#unused.clear();
    // The results are dropped, since each would hold those of all earlier reloads.
    this.#loggingOut = Promise.all([this.#loggingOut, ...logouts]).then(() => {});
  }

  /** Ends every login. Call it once the workers have been told to stop. */
  async close(): Promise<void> {
    this.markUnused();
    this.logOutUnused();
    const closed = this.#loggingOut.then(() => Promise.all([this.#logins.close(), this.#channelFile.close()]));
    await withTimeout(logOutTimeoutMs, closed, undefined);
  }

  #loadChannels(): Promise<SavedChannels> {
    return (this.#channels ??= this.#channelFile.load().then((file) => (file.status === 'found' ? file.data : {})));
  }
}

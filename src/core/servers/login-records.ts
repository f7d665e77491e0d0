import { createHash, randomUUID } from 'node:crypto';
import { LoginDeferred, type RecordOutcome } from '../../model/server-memory.js';
import type { Disk } from '../../state/disk.js';
import { StateFile } from '../../state/file.js';
import { isRecord } from '../../util/json.js';
import type { Log } from '../../util/log.js';
import { withTimeout } from '../../util/time.js';
import { loginDelay, recordLastsMs, type LoginRecord } from './login-limits.js';

/** A hung disk keeps a server waiting no longer than this, for a login or for its saved channels. */
export const diskTimeoutMs = 5000;

type Saved = Record<string, LoginRecord>;

const isSaved = (data: unknown): data is Saved =>
  isRecord(data) && Object.values(data).every((record) => isRecord(record) && typeof record.at === 'number');

/**
 * The logins that servers may still hold against this machine. The file is read before each use, since `check` and
 * `read` add to it while the bridge runs. What cannot be saved is still known until the process ends.
 */
export class LoginRecords {
  readonly #file: StateFile<Saved>;
  #saved: Saved = {};
  /** This process's changes that the file lacks. Undefined removes a record. */
  readonly #changes = new Map<string, LoginRecord | undefined>();
  #currentSync = Promise.resolve();
  #queuedSync: Promise<void> | undefined;

  constructor(disk: Disk, log: Log) {
    this.#file = new StateFile(disk, 'logins.json', isSaved, log);
  }

  async begin(server: string, username: string, password: string): Promise<RecordOutcome> {
    const tag = createHash('sha256').update(`${server} ${username} ${password}`).digest('hex').slice(0, 2);
    await this.#sync();
    const records = Object.values(this.#merged()).filter((record) => record.server === server);
    const delay = loginDelay(records, tag, Date.now());
    if (delay) {
      const time = new Date(delay.until).toTimeString().slice(0, 5);
      throw new LoginDeferred(`${delay.reason}. So that nobody is locked out, the next try is at ${time}`);
    }
    const id = randomUUID();
    const record: RecordOutcome = (outcome) => {
      this.#changes.set(id, outcome === 'ended' ? undefined : { server, tag, outcome, at: Date.now() });
      return this.#sync();
    };
    await record('unanswered');
    return record;
  }

  close(): Promise<void> {
    return this.#file.close();
  }

  #merged(): Saved {
    const all = [...new Map([...Object.entries(this.#saved), ...this.#changes])];
    const oldest = Date.now() - recordLastsMs;
    return Object.fromEntries(all.flatMap(([id, record]) => (record && record.at > oldest ? [[id, record]] : [])));
  }

  /** Calls that wait together share one read and one write. */
  #sync(): Promise<void> {
    this.#currentSync = this.#queuedSync ??= this.#currentSync.then(() => {
      this.#queuedSync = undefined;
      return this.#readAndWrite();
    });
    return withTimeout(diskTimeoutMs, this.#currentSync, undefined);
  }

  async #readAndWrite(): Promise<void> {
    const loaded = await this.#file.load();
    if (loaded.status !== 'unreadable') this.#saved = loaded.status === 'found' ? loaded.data : {};
    // If the clock was set back, a record would otherwise count until the clock has caught up with it.
    for (const [id, record] of Object.entries(this.#merged()))
      if (record.at > Date.now()) this.#changes.set(id, { ...record, at: Date.now() });
    const written = new Map(this.#changes);
    const saved = written.size > 0 && (await this.#file.save(() => this.#merged()));
    if (!saved) return;
    this.#saved = saved;
    for (const [id, record] of written) if (this.#changes.get(id) === record) this.#changes.delete(id);
  }
}

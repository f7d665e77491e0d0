import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { unlessAddon } from '../util/advice.js';
import { messageOf } from '../util/errors.js';
import { isRecord, parseJson } from '../util/json.js';
import { FaultLog, type TextLog } from '../util/log.js';
import type { Disk } from './disk.js';
import { setStateFault } from './faults.js';

const formatVersion = 1;
const retryMs = 60_000;

const checksumOf = (data: unknown): string => createHash('sha256').update(JSON.stringify(data)).digest('hex');

export type LoadResult<T> =
  | { status: 'found'; data: T }
  /** Nothing was ever saved. */
  | { status: 'new' }
  /** Every copy is damaged, and has been set aside. */
  | { status: 'lost' }
  /** The file cannot be read. It may still be intact, so it is never overwritten. */
  | { status: 'unreadable' };

/** One JSON file in the state folder, kept twice so that either copy can be damaged. */
export class StateFile<T> {
  readonly path: string;
  readonly #copies: string[];
  readonly #fault: FaultLog;
  #unreadable = false;
  /** A failed save is retried, because the next start would otherwise act on outdated data. */
  #retry: { timer: NodeJS.Timeout; snapshot: () => T } | undefined;
  #currentSave: Promise<unknown> = Promise.resolve();
  #queuedSave: Promise<T | undefined> | undefined;

  constructor(
    private readonly disk: Disk,
    private readonly name: string,
    private readonly isValid: (data: unknown) => data is T,
    private readonly log: TextLog,
  ) {
    this.path = join(disk.folder, name);
    this.#copies = [name, `${name}.bak`];
    this.#fault = new FaultLog(log);
  }

  async load(): Promise<LoadResult<T>> {
    setStateFault(this.disk, this.name, 'load', undefined);
    try {
      const present = await this.disk.list();
      let damaged = present.some((file) => file.startsWith(this.name) && file.includes('.damaged-'));
      let data: T | undefined;
      for (const copy of this.#copies.filter((file) => present.includes(file))) {
        const read = this.#decode(await this.disk.read(copy));
        data ??= read;
        if (read !== undefined) continue;
        damaged = true;
        const aside = `${copy}.damaged-${Date.now()}`;
        await this.disk.rename(copy, aside);
        this.log.warn(`${join(this.disk.folder, copy)} is damaged, and was set aside as ${aside}`);
      }
      return data === undefined ? { status: damaged ? 'lost' : 'new' } : { status: 'found', data };
    } catch (error) {
      this.#unreadable = true;
      this.#report(
        'load',
        `cannot use ${this.path} (${messageOf(error)}); fix that${unlessAddon(' or set state_dir')}, and restart`,
      );
      return { status: 'unreadable' };
    }
  }

  /**
   * Waits for any save in progress, then calls `snapshot`, and returns its data once both copies hold it.
   * A failure is logged and returns undefined. Calls that wait together share one write.
   */
  save(snapshot: () => T): Promise<T | undefined> {
    if (this.#unreadable) return Promise.resolve(undefined);
    this.#queuedSave ??= this.#currentSave.then(async () => {
      this.#queuedSave = undefined;
      clearTimeout(this.#retry?.timer);
      const saved = await this.#write(snapshot());
      this.#retry = saved
        ? undefined
        : { snapshot, timer: setTimeout(() => void this.save(snapshot), retryMs).unref() };
      return saved;
    });
    // An error belongs to the callers of this save, and must not fail the next one too.
    this.#currentSave = this.#queuedSave.catch(() => {});
    return this.#queuedSave.then();
  }

  /** Waits for the saves asked for so far, and retries a failed save one last time. */
  async close(): Promise<void> {
    await this.#currentSave;
    if (this.#retry) await this.save(this.#retry.snapshot);
    clearTimeout(this.#retry?.timer);
  }

  async #write(data: T): Promise<T | undefined> {
    const text = `${JSON.stringify({ version: formatVersion, sha256: checksumOf(data), data }, null, 2)}\n`;
    try {
      for (const copy of this.#copies) await this.disk.replace(copy, text);
      this.#fault.end(`${this.path} can be saved again`);
      setStateFault(this.disk, this.name, 'save', undefined);
      return data;
    } catch (error) {
      const advice = `make room${unlessAddon(', or set state_dir to a writable folder')}`;
      this.#report('save', `cannot save ${this.path} (${messageOf(error)}); ${advice}`);
      return undefined;
    }
  }

  #report(step: 'load' | 'save', message: string): void {
    this.#fault.report(message);
    setStateFault(this.disk, this.name, step, message);
  }

  #decode(text: string): T | undefined {
    const file = parseJson(text.replace(/^\ufeff/, ''));
    if (!isRecord(file)) return undefined;
    if (typeof file.version === 'number' && file.version > formatVersion) {
      throw new Error(`a newer hwmon2mqtt wrote it, in format ${file.version}`);
    }
    if (file.version !== formatVersion || !this.isValid(file.data)) return undefined;
    // Without a checksum the file was edited on purpose.
    return file.sha256 === undefined || file.sha256 === checksumOf(file.data) ? file.data : undefined;
  }
}

import type { Disk } from '../../state/disk.js';
import { StateFile } from '../../state/file.js';
import { isRecord } from '../../util/json.js';
import type { Log } from '../../util/log.js';
import { withTimeout } from '../../util/time.js';

/** A hung disk keeps a command waiting no longer than this. */
const diskTimeoutMs = 2000;
const maxValues = 4;

type Saved = Record<string, number[]>;

const isSaved = (data: unknown): data is Saved =>
  isRecord(data) &&
  Object.values(data).every((values) => Array.isArray(values) && values.every((value) => typeof value === 'number'));

/** Values that limits had before the bridge changed them. The file is not opened until a command needs it. */
export class EarlierLimits {
  readonly #file: StateFile<Saved>;
  #loading: Promise<Saved> | undefined;

  constructor(disk: Disk, log: Log) {
    this.#file = new StateFile(disk, 'limits.json', isSaved, log);
  }

  async of(key: string): Promise<readonly number[]> {
    return (await withTimeout(diskTimeoutMs, this.#load(), undefined))?.[key] ?? [];
  }

  /** A value that cannot be saved is still known until the bridge stops. */
  async add(key: string, value: number): Promise<void> {
    const saving = this.#load().then((all) => {
      if (all[key]?.includes(value)) return undefined;
      all[key] = [...(all[key] ?? []), value].slice(-maxValues);
      return this.#file.save(() => all);
    });
    await withTimeout(diskTimeoutMs, saving, undefined);
  }

  #load(): Promise<Saved> {
    return (this.#loading ??= this.#file.load().then((loaded) => (loaded.status === 'found' ? loaded.data : {})));
  }
}

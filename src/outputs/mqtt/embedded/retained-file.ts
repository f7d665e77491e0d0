import type { Disk } from '../../../state/disk.js';
import { StateFile } from '../../../state/file.js';
import { isRecord } from '../../../util/json.js';
import type { TextLog } from '../../../util/log.js';
import { isValidTopic, storedBytes, type StoredMessage } from './message.js';
import type { RetainedStore } from './retained.js';

/** Programs publish their retained messages in a burst, which one save should cover. */
const settleMs = 5000;
const minPauseMs = 5 * 60_000;
/** A large file is saved less often, so that an SD card gets no more than this. */
const bytesPerDay = 64 * 1024 * 1024;

const isStoredMessage = (item: unknown): boolean =>
  isRecord(item) &&
  typeof item.topic === 'string' &&
  isValidTopic(item.topic) &&
  typeof item.payload === 'string' &&
  (item.qos === 0 || item.qos === 1 || item.qos === 2) &&
  ['undefined', 'string'].includes(typeof item.properties) &&
  ['undefined', 'number'].includes(typeof item.expires);

const isSaved = (data: unknown): data is StoredMessage[] => Array.isArray(data) && data.every(isStoredMessage);

/** About what a save writes: two copies, with base64 and the JSON around each message. */
const bytesWritten = (messages: StoredMessage[]): number =>
  2 * messages.reduce((sum, message) => sum + (storedBytes(message) * 4) / 3 + 80, 0);

/** Fills `store` from the state folder, and saves it when it has changed. The result saves it one last time. */
export async function keepRetainedOnDisk(store: RetainedStore, disk: Disk, log: TextLog): Promise<() => Promise<void>> {
  const file = new StateFile(disk, 'retained.json', isSaved, log);
  const loaded = await file.load();
  for (const message of loaded.status === 'found' ? loaded.data : []) store.set(message);

  let pending: NodeJS.Timeout | undefined;
  let notBefore = 0;
  function save(): void {
    clearTimeout(pending);
    pending = undefined;
    notBefore = performance.now() + Math.max(minPauseMs, (86_400_000 * bytesWritten(store.toSave)) / bytesPerDay);
    void file.save(() => store.toSave);
  }
  store.onChange = () => (pending ??= setTimeout(save, Math.max(settleMs, notBefore - performance.now())));
  return () => {
    store.onChange = () => {};
    if (pending) save();
    return file.close();
  };
}

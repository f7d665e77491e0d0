import { resourceLimits } from '../../model/resource-limits.js';
import type { Disk } from '../../state/disk.js';
import { StateFile } from '../../state/file.js';
import { isRecord } from '../../util/json.js';
import type { Log } from '../../util/log.js';
import type { Breach } from './condition.js';

export interface AlertEvent {
  event_type: 'raised' | 'cleared';
  rule: string;
  severity: string;
  device: string;
  channel: string;
  reason: Breach | 'missing';
  value: number | string | null;
  /** The bound, the state that `is` names, or the seconds of `missing`. */
  threshold: number | string | null;
  time: string;
}

/** Keys are `<rule>/<device>/<kind>/<channel>`. */
interface Saved {
  raised: Record<string, Breach>;
  missing?: string[];
  undelivered: AlertEvent[];
}

function isSaved(data: unknown): data is Saved {
  if (!isRecord(data)) return false;
  const { raised, missing = [], undelivered } = data;
  const areKeys = Array.isArray(missing) && missing.every((key) => typeof key === 'string');
  return isRecord(raised) && areKeys && Array.isArray(undelivered) && undelivered.every(isRecord);
}

/** A save writes the whole queue, so a long one is not saved for each event that leaves it. */
const acknowledgementsPerSave = 500;

/** What is raised, and the events that the broker has not acknowledged. Each new event is saved at once. */
export class AlertStore {
  readonly raised = new Map<string, Breach>();
  readonly missing = new Set<string>();
  /** Oldest first. */
  readonly undelivered = new Set<AlertEvent>();
  readonly #file: StateFile<Saved>;
  /** False until a first attempt has failed, since the first poll comes before the connection. */
  #brokerIsAway = false;
  #lost = 0;
  #unsavedAcknowledgements = 0;

  constructor(
    disk: Disk,
    private readonly log: Log,
    private readonly queued: () => void,
  ) {
    this.#file = new StateFile(disk, 'alerts.json', isSaved, log);
  }

  /** `stillApplies` tells whether the config has a rule that could clear an alert. */
  async load(stillApplies: (key: string, reason: AlertEvent['reason']) => boolean): Promise<void> {
    const loaded = await this.#file.load();
    if (loaded.status !== 'found') return;
    const { raised, missing = [], undelivered } = loaded.data;
    for (const [key, breach] of Object.entries(raised)) if (stillApplies(key, breach)) this.raised.set(key, breach);
    for (const key of missing) if (stillApplies(key, 'missing')) this.missing.add(key);
    for (const event of undelivered) this.undelivered.add(event);
  }

  record(event: AlertEvent): void {
    const most = this.#brokerIsAway ? resourceLimits.queuedMessages : resourceLimits.alertsInTransit;
    if (this.undelivered.size >= most) this.#dropOldest(most);
    this.undelivered.add(event);
    this.#save();
    this.queued();
  }

  acknowledge(event: AlertEvent): void {
    this.undelivered.delete(event);
    if (this.undelivered.size === 0) this.#reportLoss();
    if (++this.#unsavedAcknowledgements >= acknowledgementsPerSave || this.undelivered.size === 0) this.#save();
  }

  noteBroker(connected: boolean): void {
    this.#brokerIsAway = !connected;
  }

  close(): Promise<void> {
    this.#reportLoss();
    if (this.#unsavedAcknowledgements > 0) this.#save();
    return this.#file.close();
  }

  #dropOldest(most: number): void {
    const [oldest] = this.undelivered;
    if (oldest) this.undelivered.delete(oldest);
    if (this.#lost++ === 0) this.log.warn(`${most} alert events wait for the broker, so the oldest are being dropped`);
  }

  #reportLoss(): void {
    if (this.#lost > 0) this.log.warn(`${this.#lost} alert events were lost; the states under alert/ are right`);
    this.#lost = 0;
  }

  #save(): void {
    this.#unsavedAcknowledgements = 0;
    void this.#file.save(() => ({
      raised: Object.fromEntries(this.raised),
      ...(this.missing.size > 0 && { missing: [...this.missing] }),
      undelivered: [...this.undelivered],
    }));
  }
}

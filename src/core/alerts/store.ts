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
interface SavedAlerts {
  raised: Record<string, Breach>;
  missing?: string[];
  undelivered: AlertEvent[];
}

function isSavedAlerts(data: unknown): data is SavedAlerts {
  if (!isRecord(data)) return false;
  const { raised, missing = [], undelivered } = data;
  const areKeys = Array.isArray(missing) && missing.every((key) => typeof key === 'string');
  return isRecord(raised) && areKeys && Array.isArray(undelivered) && undelivered.every(isRecord);
}

/** Each save writes the whole queue, so a long queue is saved only after this many acknowledgements. */
const acknowledgementsPerSave = 500;

/** Stores the raised alerts and the events that the broker has not acknowledged. A new event is saved at once. */
export class AlertStore {
  readonly raised = new Map<string, Breach>();
  readonly missing = new Set<string>();
  /** Oldest first. */
  readonly undelivered = new Set<AlertEvent>();
  readonly #file: StateFile<SavedAlerts>;
  /** False until a connection attempt has failed, because the first poll comes before the first connection. */
  #brokerIsOffline = false;
  #lost = 0;
  #unsavedAcknowledgements = 0;

  constructor(
    disk: Disk,
    private readonly log: Log,
    private readonly onQueued: () => void,
  ) {
    this.#file = new StateFile(disk, 'alerts.json', isSavedAlerts, log);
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
    const maxEvents = this.#brokerIsOffline ? resourceLimits.queuedMessages : resourceLimits.alertsInTransit;
    if (this.undelivered.size >= maxEvents) this.#dropOldest(maxEvents);
    this.undelivered.add(event);
    this.#save();
    this.onQueued();
  }

  acknowledge(event: AlertEvent): void {
    this.undelivered.delete(event);
    if (this.undelivered.size === 0) this.#reportLoss();
    if (++this.#unsavedAcknowledgements >= acknowledgementsPerSave || this.undelivered.size === 0) this.#save();
  }

  setBrokerConnected(connected: boolean): void {
    this.#brokerIsOffline = !connected;
  }

  close(): Promise<void> {
    this.#reportLoss();
    if (this.#unsavedAcknowledgements > 0) this.#save();
    return this.#file.close();
  }

  #dropOldest(maxEvents: number): void {
    const [oldest] = this.undelivered;
    if (oldest) this.undelivered.delete(oldest);
    if (this.#lost++ === 0)
      this.log.warn(`${maxEvents} alert events wait for the broker, so the oldest are being dropped`);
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

import { isDeepStrictEqual } from 'node:util';
import type { AlertRule } from '../../config/alerts.js';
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

/** One channel on which a rule is raised. */
export type RaisedAlert = Pick<AlertEvent, 'rule' | 'device' | 'channel' | 'reason'>;

/** What an event says of its rule. */
type RuleTerms = Partial<Pick<AlertRule, 'severity' | 'above' | 'below' | 'is' | 'missing'>>;

/** The `threshold` of an event, or null if the rule has none for that reason. */
export function thresholdOf(rule: RuleTerms, reason: AlertEvent['reason']): AlertEvent['threshold'] {
  const term = rule[reason] ?? null;
  if (typeof term === 'boolean') return term ? 'ON' : 'OFF';
  return reason === 'missing' && term !== null ? term / 1000 : term;
}

const keyOfAlert = ({ rule, device, channel }: RaisedAlert): string => `${rule}/${device}/${channel}`;

/** Keys are `<rule>/<device>/<kind>/<channel>`. */
interface SavedAlerts {
  raised: Record<string, Breach>;
  missing?: string[];
  /** The raised rules, so that their alerts can be cleared after they have left the config. */
  rules?: Record<string, RuleTerms>;
  undelivered: AlertEvent[];
}

function isSavedAlerts(data: unknown): data is SavedAlerts {
  if (!isRecord(data)) return false;
  const { raised, missing = [], rules = {}, undelivered } = data;
  const areKeys = Array.isArray(missing) && missing.every((key) => typeof key === 'string');
  const areRules = isRecord(rules) && Object.values(rules).every(isRecord);
  return isRecord(raised) && areKeys && areRules && Array.isArray(undelivered) && undelivered.every(isRecord);
}

/** Each save writes the whole queue, so a long queue is saved only after this many acknowledgements. */
const acknowledgementsPerSave = 500;

/** Stores the raised alerts and the events that the broker has not acknowledged. A new event is saved at once. */
export class AlertStore {
  readonly raised = new Map<string, Breach>();
  readonly missing = new Set<string>();
  /** The keys of raised alerts whose threshold has changed since. The next reading within it clears them at once. */
  readonly changed = new Set<string>();
  /** Oldest first. */
  readonly undelivered = new Set<AlertEvent>();
  readonly #file: StateFile<SavedAlerts>;
  /** False until a connection attempt has failed, because the first poll comes before the first connection. */
  #brokerIsOffline = false;
  /** The rules as they were when the saved alerts were raised. */
  #earlierRules = new Map<string, RuleTerms>();
  #lost = 0;
  #unsavedAcknowledgements = 0;

  constructor(
    private readonly rules: ReadonlyMap<string, AlertRule>,
    disk: Disk,
    private readonly log: Log,
    private readonly onQueued: () => void,
  ) {
    this.#file = new StateFile(disk, 'alerts.json', isSavedAlerts, log);
  }

  /** `earlier` is the store from before a reload. It knows better than the file, which a full disk leaves outdated. */
  async load(earlier?: AlertStore): Promise<void> {
    const loaded = await this.#file.load();
    const saved = loaded.status === 'found' ? loaded.data : { raised: {}, undelivered: [] };
    const state: SavedAlerts = earlier ? earlier.#snapshot() : saved;
    const { raised, missing = [], rules = {}, undelivered } = state;
    this.#earlierRules = new Map(Object.entries(rules));
    for (const [key, breach] of Object.entries(raised)) this.raised.set(key, breach);
    for (const key of missing) this.missing.add(key);
    for (const event of undelivered) this.undelivered.add(event);
    for (const alert of this.list()) {
      const [before, now] = [this.#earlierRules.get(alert.rule), this.rules.get(alert.rule)];
      if (before && alert.reason !== 'missing' && before[alert.reason] !== now?.[alert.reason])
        this.changed.add(keyOfAlert(alert));
    }
    if (!isDeepStrictEqual(state, saved)) this.#save();
  }

  /** Every raised alert. A channel can be there twice: for its last value, and then as missing. */
  list(): RaisedAlert[] {
    return [...this.raised, ...Array.from(this.missing, (key) => [key, 'missing'] as const)].map(([key, reason]) => {
      const [rule = '', device = '', ...channel] = key.split('/');
      return { rule, device, channel: channel.join('/'), reason };
    });
  }

  /** Clears the alerts that no reading can clear any more, each with its event. */
  withdraw(isOver: (alert: RaisedAlert) => boolean): void {
    for (const alert of this.list().filter(isOver)) {
      const { rule, device, channel, reason } = alert;
      (reason === 'missing' ? this.missing : this.raised).delete(keyOfAlert(alert));
      const terms = this.#earlierRules.get(rule) ?? this.rules.get(rule) ?? {};
      const [severity, threshold] = [terms.severity ?? 'warning', thresholdOf(terms, reason)];
      this.log.info({ device }, `alert ${rule} cleared: the rule no longer applies to ${channel}`);
      const time = new Date().toISOString();
      this.record({ event_type: 'cleared', rule, severity, device, channel, reason, value: null, threshold, time });
    }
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
    void this.#file.save(() => this.#snapshot());
  }

  #snapshot(): SavedAlerts {
    const rules = [...new Set(this.list().map(({ rule }) => rule))].map((name): [string, RuleTerms] => {
      const { severity, above, below, is, missing }: RuleTerms = this.rules.get(name) ?? {};
      const terms = Object.entries({ severity, above, below, is, missing }).filter(([, term]) => term !== undefined);
      return [name, Object.fromEntries(terms)];
    });
    return {
      raised: Object.fromEntries(this.raised),
      ...(this.missing.size > 0 && { missing: [...this.missing] }),
      ...(rules.length > 0 && { rules: Object.fromEntries(rules) }),
      undelivered: [...this.undelivered],
    };
  }
}

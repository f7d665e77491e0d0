import { quote } from '../../../util/text.js';
import { brokerLimits, sizeInWords } from './limits.js';
import { fromStored, hasWildcard, matchesFilter, storedBytes, toStored } from './message.js';
import type { BrokerMessage, StoredMessage } from './message.js';
import type { Warn } from './warnings.js';

const { retainedMessages, retainedBytes } = brokerLimits;

/** The retained messages. */
export class RetainedStore {
  /** Filters for the bridge's own topics. These are not saved, since a reading from before a restart is out of date. */
  ownFilters: readonly string[] = [];
  /** Is called when `toSave` has changed. */
  onChange = (): void => {};
  readonly #messages = new Map<string, StoredMessage>();
  readonly #toSave = new Set<StoredMessage>();
  #bytes = 0;

  constructor(private readonly warn: Warn) {}

  get toSave(): StoredMessage[] {
    return [...this.#toSave];
  }

  /** An empty payload removes the topic. */
  publish(message: BrokerMessage): void {
    this.set(toStored(message));
  }

  set(message: StoredMessage): void {
    const { topic, payload, qos, properties, expires } = message;
    const old = this.#messages.get(topic);
    if (old?.payload === payload && old.qos === qos && old.properties === properties && old.expires === expires) return;
    // The old value goes even if the new one does not fit, because it is no longer true.
    if (old) this.#remove(old);
    if (!payload) return;
    if (this.#messages.size >= retainedMessages || this.#bytes + storedBytes(message) > retainedBytes) {
      const limit = `${retainedMessages} messages or ${sizeInWords(retainedBytes)}`;
      return this.warn('retained', `does not retain ${quote(topic)}, since it is at its limit of ${limit}`);
    }
    this.#messages.set(topic, message);
    this.#bytes += storedBytes(message);
    if (this.ownFilters.some((filter) => matchesFilter(filter, topic))) return;
    this.#toSave.add(message);
    this.onChange();
  }

  get(topic: string): BrokerMessage | undefined {
    const stored = this.#messages.get(topic);
    const message = stored && fromStored(stored);
    if (stored && !message) this.#remove(stored);
    return message;
  }

  topicsMatching(filter: string): string[] {
    if (!hasWildcard(filter)) return this.#messages.has(filter) ? [filter] : [];
    const start = filter.replace(/\/?[+#].*/s, '');
    return [...this.#messages.keys()].filter((topic) => topic.startsWith(start) && matchesFilter(filter, topic));
  }

  #remove(message: StoredMessage): void {
    this.#messages.delete(message.topic);
    this.#bytes -= storedBytes(message);
    if (this.#toSave.delete(message)) this.onChange();
  }
}

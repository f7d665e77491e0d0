import type { ISubscription } from 'mqtt-packet';
import { quote } from '../../../util/text.js';
import { brokerLimits } from './limits.js';
import { fromStored, lowerQos, matchesFilter, storedBytes, toStored } from './message.js';
import type { BrokerMessage, StoredMessage } from './message.js';
import type { Warn } from './warnings.js';

export type Subscription = ISubscription & { subscriptionIdentifier?: number };

interface Queued {
  message: StoredMessage;
  /** A QoS 2 message is `received` between its PUBREC and its PUBCOMP. */
  state: 'unsent' | 'sent' | 'received';
}

/** Counts the objects around a message too, so that empty messages cannot fill the heap. */
const queuedBytes = ({ message }: Queued): number => storedBytes(message) + 200;

/** What the broker knows of one client id. */
export class ClientSession {
  readonly subscriptions = new Map<string, Subscription>();
  /** The QoS 1 and 2 messages that the client has not acknowledged, by packet id, oldest first. */
  readonly queue = new Map<number, Queued>();
  bytes = 0;
  nextPacketId = 1;
  /** Marks the packet ids of the client's own QoS 2 messages, from their PUBLISH to their PUBREL. */
  unreleased: Uint8Array | undefined;
  /** A `clean` client's session ends with its connection. */
  client: { closed: boolean; clean: boolean } | undefined;

  constructor(readonly id: string) {}

  /** The subscription with the highest QoS among those that match `topic` and that `fits` accepts. */
  bestMatch(topic: string, fits: (subscription: Subscription) => boolean): Subscription | undefined {
    let best: Subscription | undefined;
    for (const subscription of this.subscriptions.values()) {
      if (subscription.qos > (best?.qos ?? -1) && matchesFilter(subscription.topic, topic) && fits(subscription))
        best = subscription;
    }
    return best;
  }
}

/** All sessions, within the limits on their number, their subscriptions and their queues. */
export class Sessions {
  readonly #byId = new Map<string, ClientSession>();
  /** In the order in which their clients left. */
  readonly #absent = new Set<ClientSession>();
  #subscriptions = 0;
  #bytes = 0;

  constructor(private readonly warn: Warn) {}

  find(id: string): ClientSession | undefined {
    return this.#byId.get(id);
  }

  open(id: string): ClientSession {
    const session = this.#byId.get(id) ?? new ClientSession(id);
    this.#byId.set(id, session);
    this.#absent.delete(session);
    return session;
  }

  /** Keeps a session whose client has left. Returns the session that was ended to make room, if any. */
  keep(session: ClientSession): ClientSession | undefined {
    session.client = undefined;
    const [oldest] = this.#absent.add(session);
    if (!oldest || this.#absent.size <= brokerLimits.absentSessions) return undefined;
    this.warn('sessions', `forgets client ${quote(oldest.id)}, since ${brokerLimits.absentSessions} others are absent`);
    this.end(oldest.id);
    return oldest;
  }

  end(id: string): void {
    const session = this.#byId.get(id);
    if (!session) return;
    this.#byId.delete(id);
    this.#absent.delete(session);
    this.#subscriptions -= session.subscriptions.size;
    this.#bytes -= session.bytes;
  }

  /** Returns false if there is no room for the subscription. */
  subscribe(id: string, subscription: Subscription): boolean {
    const { subscriptions } = this.open(id);
    if (!subscriptions.has(subscription.topic)) {
      if (this.#subscriptions >= brokerLimits.subscriptions) {
        const limit = `its limit of ${brokerLimits.subscriptions}`;
        this.warn('subscriptions', `refuses a subscription of client ${quote(id)}, since it is at ${limit}`);
        return false;
      }
      this.#subscriptions++;
    }
    subscriptions.set(subscription.topic, { ...subscription });
    return true;
  }

  unsubscribe(id: string, filter: string): void {
    if (this.find(id)?.subscriptions.delete(filter)) this.#subscriptions--;
  }

  /** Queues a message for each subscriber that cannot be sent it now. */
  queueForAbsent(message: BrokerMessage, senderId: string | undefined): void {
    let stored: StoredMessage | undefined;
    for (const session of this.#byId.values()) {
      if (session.client?.closed === false) continue;
      const match = session.bestMatch(message.topic, ({ qos, nl }) => qos > 0 && !(nl && session.id === senderId));
      if (!match) continue;
      stored ??= toStored(message);
      const copy = { ...stored, qos: lowerQos(stored.qos, match.qos) };
      this.enqueue(session, session.nextPacketId, { message: copy, state: 'unsent' });
    }
  }

  enqueue(session: ClientSession, packetId: number, queued: Queued): void {
    this.dequeue(session, packetId);
    session.queue.set(packetId, queued);
    session.nextPacketId = (packetId % 0xffff) + 1;
    session.bytes += queuedBytes(queued);
    this.#bytes += queuedBytes(queued);
    if (session.queue.size > brokerLimits.queuedMessages) this.#dropOldest(session);
    while (this.#bytes > brokerLimits.queuedBytes)
      this.#dropOldest([...this.#byId.values()].reduce((most, other) => (other.bytes > most.bytes ? other : most)));
  }

  dequeue(session: ClientSession, packetId: number): void {
    const queued = session.queue.get(packetId);
    if (!queued) return;
    session.queue.delete(packetId);
    session.bytes -= queuedBytes(queued);
    this.#bytes -= queuedBytes(queued);
  }

  /** The packets that a client is owed when it returns, in order. */
  *resume(session: ClientSession) {
    for (const [messageId, queued] of session.queue) {
      const message = fromStored(queued.message);
      if (queued.state === 'received') yield { cmd: 'pubrel', messageId } as const;
      else if (!message) this.dequeue(session, messageId);
      else {
        const subscriptionIdentifier = session.bestMatch(message.topic, () => true)?.subscriptionIdentifier;
        if (subscriptionIdentifier) message.properties = { subscriptionIdentifier, ...message.properties };
        yield { ...message, cmd: 'publish', messageId, dup: queued.state === 'sent' } as const;
        queued.state = 'sent';
      }
    }
  }

  #dropOldest(session: ClientSession): void {
    const [oldest] = session.queue;
    if (!oldest) return;
    if (oldest[1].state === 'unsent')
      this.warn('queue', `drops the oldest messages that wait for the absent client ${quote(session.id)}`, session.id);
    this.dequeue(session, oldest[0]);
  }
}

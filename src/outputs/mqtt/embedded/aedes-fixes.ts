// Everything that changes how aedes works, or that relies on its internals, is in this file. Its version is pinned.
import { Readable, type Duplex } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Aedes, type AedesOptions } from 'aedes';
import type * as MqttPacket from 'mqtt-packet';
import { require } from '../../../util/require.js';
import { quote } from '../../../util/text.js';
import { ClientSockets, type ClientSocket } from './client-socket.js';
import { brokerLimits } from './limits.js';
import { forwardedProperties, isValidFilter, isValidTopic, lowerQos, toStored, type BrokerMessage } from './message.js';
import type { RetainedStore } from './retained.js';
import { Sessions, type Subscription } from './sessions.js';
import type { Warn } from './warnings.js';

const { writeToStream } = require('mqtt-packet') as typeof MqttPacket;
// The cache holds a buffer for each 16-bit number, which takes 10 MiB on Node 22.24.
Object.assign(writeToStream, { cacheNumbers: false });
// It also caches a buffer for each packet length under 16,384, and each keeps alive the pool that it was cut from.
// With Node's pools of 8 KiB, that could grow to 128 MiB. This setting holds only for the broker's thread.
Buffer.poolSize = 512;

const replayBytesPerTurn = 8192;

type Done = (error?: Error | null) => void;
/** A replayed retained message has no `brokerId`, which exempts it from the search for duplicates. */
type Packet = BrokerMessage & { cmd?: string; messageId: number; brokerId?: string; clientId?: string };

interface Client {
  id: string;
  version: number;
  /** Whether the session ends with the connection. */
  clean: boolean;
  closed: boolean;
  connackSent: boolean;
  conn: ClientSocket;
  subscriptions: object;
  duplicates: object;
  _authorized: boolean;
  _nextId: number;
  _parser: MqttPacket.Parser;
  deliverQoS(message: BrokerMessage, done: () => void): void;
  emit(event: 'error', error: unknown): void;
}

interface Broker {
  clients: Record<string, Client>;
  mq: { emit(packet: Packet, done: Done): void };
  persistence: object;
  handle(connection: ClientSocket): Client;
  publish(packet: Packet, client: Client | Done | null, done?: Done): void;
  unregisterClient(client: Client): void;
  scheduleSessionExpiry(client: Client): void;
  clearSessionExpiry(id: string): void;
  preConnect(client: Client, packet: MqttPacket.IConnectPacket, done: (error: null, accepted: boolean) => void): void;
  authorizePublish(client: Client, packet: Packet, done: Done): void;
  authorizeSubscribe(client: Client, asked: Subscription, done: (error: null, granted?: Subscription) => void): void;
  authorizeForward(client: Client, packet: Packet): Packet | null;
  on(event: 'client' | 'clientDisconnect', listener: (client: Client) => void): void;
  on(event: 'connackSent' | 'subscribe', listener: (packet: unknown, client: Client) => void): void;
  on(event: 'unsubscribe', listener: (filters: string[], client: Client) => void): void;
}

/**
 * aedes numbers messages, and drops as a duplicate any that reaches a client after a higher number. It stores a
 * retained or QoS 1 message first, so a plain one could overtake it. This makes it handle one message at a time.
 */
function keepOrder(broker: Broker): void {
  const [publish, emit] = [broker.publish.bind(broker), broker.mq.emit.bind(broker.mq)];
  let queue = Promise.resolve();
  let startNext = (): void => {};
  broker.mq.emit = (packet, done) => {
    emit(packet, done);
    startNext();
  };
  broker.publish = (packet, client, done) => {
    const [sender, callback] = typeof client === 'function' ? [null, client] : [client, done];
    const publishInOrder = (end: () => void): void => {
      startNext = end;
      publish(packet, sender, (error) => {
        end();
        callback?.(error);
      });
    };
    queue = queue.then(() => new Promise(publishInOrder));
  };
}

/**
 * aedes passes on any topic and any property, such as a will's Will Delay Interval. A subscriber takes these for a
 * broken broker, and disconnects.
 */
function forwardOnlyValidMessages(broker: Broker): void {
  const [preConnect, authorize] = [broker.preConnect.bind(broker), broker.authorizePublish.bind(broker)];
  broker.preConnect = (client, packet, done) => {
    const { will } = packet;
    if (!will || (isValidTopic(will.topic) && (will.qos ?? 0) <= 2)) return preConnect(client, packet, done);
    client.conn.drop('will', 'its will has no valid topic or QoS');
  };
  broker.authorizePublish = (client, packet, done) => {
    if (!isValidTopic(packet.topic)) return done(new Error('the topic is too long, or holds a null character'));
    packet.properties &&= forwardedProperties(packet.properties);
    authorize(client, packet, done);
  };
}

/** aedes keeps client ids and filters as keys of plain objects, where it would find `constructor` and the like. */
function allowAnyName(client: Client): void {
  client.subscriptions = Object.create(null) as object;
  // One such object is out of reach, in the handler of SUBSCRIBE. What a handler throws ends only that connection.
  const parse = client._parser.parse.bind(client._parser);
  client._parser.parse = (bytes) => {
    try {
      return parse(bytes);
    } catch (error) {
      client.emit('error', error);
      return 0;
    }
  };
}

/** aedes serves only one of several overlapping subscriptions, but Home Assistant needs a copy for each. */
function serveEachSubscription(broker: Broker): void {
  broker.on('client', (client) => {
    if (client.version === 5) client.duplicates = new Proxy({}, { get: () => 0 });
  });
}

/** If a client reconnects while its old connection is closing, aedes would end the new session along with the old. */
function spareNewConnection(broker: Broker): void {
  const [unregister, expire] = [broker.unregisterClient.bind(broker), broker.scheduleSessionExpiry.bind(broker)];
  broker.unregisterClient = (client) => {
    if (broker.clients[client.id] === client) unregister(client);
  };
  broker.scheduleSessionExpiry = (client) => {
    if (!broker.clients[client.id]) expire(client);
  };
}

/** aedes's own store has no limits, and never frees what it has kept for a client id. This one takes its place. */
function persistenceOn(sessions: Sessions, retained: RetainedStore) {
  const done = Promise.resolve();
  const after =
    <A extends unknown[]>(action: (...args: A) => unknown) =>
    (...args: A): Promise<void> => (action(...args), done);
  const nothing = (): Readable => Readable.from([]);
  const markUnreleased = (mark: number) =>
    after(({ id }: Client, { messageId }: Packet) => {
      const session = sessions.find(id);
      if (session) (session.unreleased ??= new Uint8Array(0x10000))[messageId] = mark;
    });
  return {
    // aedes insists on an async function here.
    setup: async () => await done,
    storeRetained: after((packet: Packet) => retained.publish(packet)),

    // `keepSessions` records subscriptions and sends the queue.
    addSubscriptions: () => done,
    removeSubscriptions: () => done,
    subscriptionsByTopic: () => Promise.resolve([]),
    outgoingStream: nothing,
    subscriptionsByClient({ id }: Client) {
      if (sessions.find(id)?.client?.clean) sessions.end(id);
      return Promise.resolve([...(sessions.find(id)?.subscriptions.values() ?? [])]);
    },
    cleanSubscriptions: after(({ id }: Client) => sessions.end(id)),

    outgoingEnqueueCombi: after((_: unknown, packet: Packet) => sessions.queueForAbsent(packet, packet.clientId)),
    outgoingUpdate: after(({ id }: Client, packet: Packet) => {
      const session = sessions.find(id);
      const queued = session?.queue.get(packet.messageId);
      if (packet.cmd === 'pubrel' && queued) queued.state = 'received';
      else if (session && packet.qos > 0)
        sessions.enqueue(session, packet.messageId, { message: toStored(packet), state: 'sent' });
    }),
    outgoingClearMessageId: after(({ id }: Client, { messageId }: Packet) => {
      const session = sessions.find(id);
      if (session) sessions.dequeue(session, messageId);
    }),

    incomingStorePacket: markUnreleased(1),
    incomingDelPacket: markUnreleased(0),
    incomingGetPacket: ({ id }: Client, packet: Packet) =>
      sessions.find(id)?.unreleased?.[packet.messageId] ? Promise.resolve(packet) : Promise.reject(new Error('is new')),

    // Stored wills serve a cluster, to publish those of a dead broker. After a step of the clock, aedes would take
    // itself for dead and publish the wills of connected clients.
    putWill: () => done,
    delWill: () => done,
    streamWill: nothing,
  };
}

/** Tells `sessions` what clients do. aedes would send a returning client its queue slowly, behind newer messages. */
function keepSessions(broker: Broker, sessions: Sessions): void {
  const authorize = broker.authorizeSubscribe.bind(broker);
  broker.authorizeSubscribe = (client, asked, done) =>
    authorize(client, asked, (error, granted) => {
      const fits = granted && !client.closed && isValidFilter(granted.topic) && sessions.subscribe(client.id, granted);
      done(error, fits ? granted : undefined);
    });
  broker.on('unsubscribe', (filters, { id, closed }) => {
    if (!closed) for (const filter of filters) sessions.unsubscribe(id, filter);
  });
  broker.on('connackSent', (_connack, client) => {
    if (!client._authorized || client.closed) return;
    const session = sessions.open(client.id);
    session.client = client;
    client.conn.loggedIn = true;
    client._nextId = session.nextPacketId;
    for (const packet of sessions.resume(session))
      writeToStream(packet, client.conn, { protocolVersion: client.version });
  });
  broker.on('clientDisconnect', (client) => {
    const session = sessions.find(client.id);
    if (!session || session.client?.closed === false) return;
    if (client.clean && session.client === client) return sessions.end(client.id);
    const ended = sessions.keep(session);
    if (ended) broker.clearSessionExpiry(ended.id);
  });
}

/**
 * aedes lowers the QoS only for a filter without wildcards, may send a message ahead of the CONNACK, and has no way to
 * skip a slow client.
 */
function forwardAsSubscribed(broker: Broker, sessions: Sessions, warn: Warn): void {
  broker.authorizeForward = (client, packet) => {
    if (!client.connackSent || client.closed) return null;
    const isSlow = client.conn.backlog > brokerLimits.backlogBytes;
    // aedes itself sends at QoS 0 to a subscription at QoS 0, so the search is needed only in these two cases.
    if (!packet.brokerId || (packet.qos < 2 && !isSlow)) return packet;
    const identifier = packet.properties?.subscriptionIdentifier;
    const hasIdentifier = ({ subscriptionIdentifier }: Subscription): boolean => subscriptionIdentifier === identifier;
    const match = packet.qos > 0 ? sessions.find(client.id)?.bestMatch(packet.topic, hasIdentifier) : undefined;
    const qos = lowerQos(packet.qos, match?.qos ?? 0);
    if (qos > 0 || !isSlow) return { ...packet, qos };
    warn('slow', `drops QoS 0 messages for client ${quote(client.id)}, which reads too slowly`, client.conn.address);
    return null;
  };
}

/**
 * aedes reads retained messages ahead, so it could send an old value after a newer one. It also searches them for all
 * subscriptions at once, and ignores a wildcard's QoS. Here each is read as it is sent, at the client's own pace.
 */
function replayRetained(broker: Broker, sessions: Sessions, retained: RetainedStore): void {
  async function replay(client: Client, filter: string): Promise<void> {
    const subscription = sessions.find(client.id)?.subscriptions.get(filter);
    if (!subscription || client.closed) return;
    const { qos, subscriptionIdentifier } = subscription;
    let bytes = 0;
    for (const topic of retained.topicsMatching(filter)) {
      const message = retained.get(topic);
      if (!message) continue;
      const properties = { ...message.properties, ...(subscriptionIdentifier && { subscriptionIdentifier }) };
      client.deliverQoS({ ...message, qos: lowerQos(message.qos, qos), retain: true, properties }, () => {});
      bytes += topic.length + message.payload.length;
      if (bytes < replayBytesPerTurn) continue;
      bytes = 0;
      await pause(client);
      if (client.closed) return;
    }
    await pause(client);
  }
  async function pause({ conn }: Client): Promise<void> {
    await nextTurn();
    if (conn.backlog > brokerLimits.backlogBytes / 4) await conn.sent();
  }

  // aedes names the client in this event, and asks for the messages right after it.
  let subscriber: Client;
  broker.on('subscribe', (_subscriptions, client) => (subscriber = client));
  const createRetainedStreamCombi = (filters: string[]) => {
    const client = subscriber;
    for (const filter of filters) client.conn.runBeforeReading(() => replay(client, filter));
    return { pipe() {} };
  };
  Object.assign(broker.persistence, { createRetainedStreamCombi });
}

/** Creates an aedes broker with our limits and fixes. Its `handle` takes a client's socket. */
export async function createAedes(options: AedesOptions, retained: RetainedStore, warn: Warn): Promise<Aedes> {
  const [sessions, connections] = [new Sessions(warn), new ClientSockets(warn)];
  const aedes = await Aedes.createBroker({
    persistence: persistenceOn(sessions, retained),
    // A connection hands over a few packets at a time, so aedes needs no queue of its own.
    concurrency: 0,
    connectTimeout: brokerLimits.loginMs,
    maximumPacketSize: brokerLimits.publishBytes,
    maxTopicLevels: brokerLimits.topicLevels,
    // This bounds the delayed wills. `Sessions` ends the oldest session before aedes would refuse the newest.
    pendingSessionsLimit: brokerLimits.absentSessions + 1,
    ...options,
  });
  const broker = aedes as unknown as Broker;
  broker.clients = Object.create(null) as Broker['clients'];
  keepOrder(broker);
  forwardOnlyValidMessages(broker);
  serveEachSubscription(broker);
  spareNewConnection(broker);
  keepSessions(broker, sessions);
  forwardAsSubscribed(broker, sessions, warn);
  replayRetained(broker, sessions, retained);

  const createClient = broker.handle.bind(broker);
  aedes.once('closed', () => connections.closeAll());
  return Object.assign(aedes, {
    handle(socket: Duplex) {
      const connection = connections.accept(socket);
      if (!connection.destroyed) allowAnyName(createClient(connection));
    },
  });
}

import { Aedes, type AedesOptions, type PublishPacket } from 'aedes';

type Done = (error?: Error) => void;

/** The aedes internals that this file uses. Its version is pinned, and tests fail if they change. */
interface Internals {
  publish(packet: PublishPacket, client: unknown, done?: Done): void;
  mq: { emit(packet: PublishPacket, done: Done): void };
}

/**
 * Makes the broker handle one message at a time. aedes numbers messages, and drops as a duplicate any that reaches a
 * client after a higher number. It stores a retained or QoS 1 message first, so a plain one could overtake it.
 */
function keepOrder(broker: Internals, onForward: (packet: PublishPacket) => void): void {
  const [publish, emit] = [broker.publish.bind(broker), broker.mq.emit.bind(broker.mq)];
  let queue = Promise.resolve();
  let startNext = (): void => {};
  broker.mq.emit = (packet, done) => {
    onForward(packet);
    emit(packet, done);
    startNext();
  };
  broker.publish = (packet, client, done) => {
    const [sender, callback] = typeof client === 'function' ? [null, client as Done] : [client, done];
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

/** Creates an aedes broker, with fixes for the cases in which aedes loses a message or delivers an old one. */
export async function createLosslessBroker(options: AedesOptions): Promise<Aedes> {
  const latest = new Map<string, PublishPacket['payload']>();
  const broker = await Aedes.createBroker({
    ...options,
    // aedes reads retained messages ahead, so it could deliver an old value after a newer one. Send the latest.
    authorizeForward(_client, packet) {
      const replayed = packet.retain && !packet.brokerId;
      if (!replayed) return packet;
      const payload = latest.get(packet.topic);
      return payload === undefined ? null : { ...packet, payload };
    },
  });
  keepOrder(broker as unknown as Internals, ({ topic, payload, retain }) => {
    if (retain && payload.length > 0) latest.set(topic, payload);
    else if (retain) latest.delete(topic);
  });
  // aedes serves only one of several overlapping subscriptions, but Home Assistant needs a copy for each.
  broker.on('client', (client) => {
    if (client.version === 5) Object.assign(client, { duplicates: new Proxy({}, { get: () => 0 }) });
  });
  return broker;
}

import { Aedes, type AedesOptions, type PublishPacket } from 'aedes';

type Done = (error?: Error) => void;

/** What is used here beyond aedes's own types. Its version is pinned, and tests fail if one of these changes. */
interface Internals {
  publish(packet: PublishPacket, client: unknown, done?: Done): void;
  mq: { emit(packet: PublishPacket, done: Done): void };
}

/**
 * aedes numbers each message, and drops as a duplicate one that reaches a client after a higher number. A retained
 * or QoS 1 message is stored first, so a plain one behind it overtakes it, and it is lost. Here each waits its turn.
 */
function keepOrder(broker: Internals, passedOn: (packet: PublishPacket) => void): void {
  const [publish, emit] = [broker.publish.bind(broker), broker.mq.emit.bind(broker.mq)];
  let turn = Promise.resolve();
  let endTurn = (): void => {};
  broker.mq.emit = (packet, done) => {
    passedOn(packet);
    emit(packet, done);
    endTurn();
  };
  broker.publish = (packet, client, done) => {
    const [sender, callback] = typeof client === 'function' ? [null, client as Done] : [client, done];
    const takeTurn = (end: () => void): void => {
      endTurn = end;
      publish(packet, sender, (error) => {
        end();
        callback?.(error);
      });
    };
    turn = turn.then(() => new Promise(takeTurn));
  };
}

/** aedes, mended where it would lose a value. */
export async function createLosslessBroker(options: AedesOptions): Promise<Aedes> {
  const latest = new Map<string, PublishPacket['payload']>();
  const broker = await Aedes.createBroker({
    ...options,
    // A replay is read ahead, and would put an old value after the new one that was published meanwhile.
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
  // Of overlapping subscriptions aedes serves one. Home Assistant tells them apart by identifier, and needs a copy for each.
  broker.on('client', (client) => {
    if (client.version === 5) Object.assign(client, { duplicates: new Proxy({}, { get: () => 0 }) });
  });
  return broker;
}

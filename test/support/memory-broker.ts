import { Duplex } from 'node:stream';
import { MqttClient } from 'mqtt';
import mqttPacket from 'mqtt-packet';
import { Messages, topicMatches } from './messages.js';

/** An MQTT 3.1.1 broker on an in-memory wire, which works under a virtual clock. */
export class MemoryBroker {
  messages = new Messages();
  retained = new Map();
  sessions = new Set();
  /** `up`, `down` (refuses connections) or `refusing` (refuses the login). */
  state = 'up';
  attempts = 0;
  /** It is given each packet with its session. If it returns true, the packet is dropped unanswered. */
  ignores = () => false;
  #stalled;

  dialer = { displayUrl: 'mqtt://memory:1883', dial: (options) => new MqttClient(() => this.#accept(), options) };

  publish(topic, payload, retain = false) {
    const text = payload.toString();
    if (retain && text === '') this.retained.delete(topic);
    else if (retain) this.retained.set(topic, text);
    this.messages.add({ topic, payload: text, retain });
    for (const session of this.sessions) {
      if (![...session.filters].some((filter) => topicMatches(filter, topic))) continue;
      session.send({ cmd: 'publish', topic, payload, qos: 0, retain: false });
    }
  }

  /** Drops every connection, and refuses new ones until `start`. */
  stop({ keepRetained = true } = {}) {
    this.state = 'down';
    for (const session of this.sessions) this.#end(session);
    if (!keepRetained) this.retained.clear();
  }

  start() {
    this.state = 'up';
  }

  /** Stops reading from its clients, until `resume`. */
  stall() {
    this.#stalled ??= [];
  }

  resume() {
    const waiting = this.#stalled ?? [];
    this.#stalled = undefined;
    for (const read of waiting) read();
  }

  #end(session) {
    if (!this.sessions.delete(session)) return;
    session.stream.destroy();
    if (session.will) this.publish(session.will.topic, session.will.payload, session.will.retain);
  }

  #accept() {
    this.attempts++;
    const parser = mqttPacket.parser();
    const stream = new Duplex({
      read() {},
      write: (chunk, _encoding, done) => {
        const read = () => {
          if (this.sessions.has(session)) parser.parse(chunk);
          done();
        };
        if (this.#stalled) this.#stalled.push(read);
        else queueMicrotask(read);
      },
    });
    const send = (packet) => stream.destroyed || stream.push(mqttPacket.generate(packet));
    const session = { stream, send, filters: new Set() };
    parser.on('packet', (packet) => this.#handle(session, packet));
    stream.on('close', () => this.#end(session));
    if (this.state === 'down')
      stream.destroy(Object.assign(new Error('connect ECONNREFUSED'), { code: 'ECONNREFUSED' }));
    else this.sessions.add(session);
    return stream;
  }

  #handle(session, packet) {
    const { messageId } = packet;
    if (this.ignores(packet, session)) return;
    switch (packet.cmd) {
      case 'connect':
        if (this.state === 'refusing') return session.send({ cmd: 'connack', returnCode: 5 });
        for (const other of this.sessions) if (other.clientId === packet.clientId) this.#end(other);
        Object.assign(session, { clientId: packet.clientId, will: packet.will });
        return session.send({ cmd: 'connack', returnCode: 0 });
      case 'publish':
        this.publish(packet.topic, packet.payload, packet.retain);
        return packet.qos > 0 && session.send({ cmd: 'puback', messageId });
      case 'subscribe':
        session.send({ cmd: 'suback', messageId, granted: packet.subscriptions.map(() => 0) });
        for (const { topic: filter } of packet.subscriptions) {
          session.filters.add(filter);
          for (const [topic, payload] of this.retained) {
            if (topicMatches(filter, topic)) session.send({ cmd: 'publish', topic, payload, qos: 0, retain: true });
          }
        }
        return;
      case 'unsubscribe':
        for (const filter of packet.unsubscriptions) session.filters.delete(filter);
        return session.send({ cmd: 'unsuback', messageId });
      case 'pingreq':
        return session.send({ cmd: 'pingresp' });
      case 'disconnect':
        session.will = undefined;
        return this.#end(session);
    }
  }
}

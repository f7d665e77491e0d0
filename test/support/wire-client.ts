import { EventEmitter, once } from 'node:events';
import { connect } from 'node:net';
import { generate, parser } from 'mqtt-packet';
import { onTestFinished } from 'vitest';

/** A client that sends exactly the packets that it is told to, and acknowledges nothing by itself. */
export class WireClient extends EventEmitter {
  packets = [];
  #lastId = 0;

  constructor(port, protocolVersion = 4) {
    super();
    this.version = { protocolVersion };
    this.socket = connect({ host: '127.0.0.1', port, noDelay: true }).on('error', () => {});
    onTestFinished(() => void this.socket.destroy());
    this.closed = new Promise((resolve) => this.socket.once('close', resolve));
    const reader = parser(this.version).on('packet', (packet) => this.packets.push(packet));
    this.socket
      .on('data', (bytes) => (reader.parse(bytes), this.emit('change')))
      .on('close', () => this.emit('change'));
  }

  /** Connects, and waits for the CONNACK. */
  static async login(port, { protocolVersion = 4, ...options } = {}) {
    const client = new WireClient(port, protocolVersion);
    client.send({ cmd: 'connect', protocolVersion, clientId: '', ...options });
    return Object.assign(client, { connack: await client.take('connack') });
  }

  send(...packets) {
    this.socket.write(Buffer.concat(packets.map((packet) => generate(packet, this.version))));
  }

  packet(cmd, fields) {
    return { cmd, messageId: (this.#lastId++ % 0xffff) + 1, ...fields };
  }

  publish(topic, payload, more) {
    this.send(this.packet('publish', { topic, payload, ...more }));
  }

  /** Returns the code that the broker grants. */
  async subscribe(topic, qos = 0, more = {}) {
    this.send(this.packet('subscribe', { subscriptions: [{ topic, qos }], ...more }));
    return (await this.take('suback')).granted[0];
  }

  /** Waits for a packet of this kind, and removes it from `packets`. */
  async take(cmd) {
    for (let at = 0; ; await once(this, 'change')) {
      for (; at < this.packets.length; at++) if (this.packets[at].cmd === cmd) return this.packets.splice(at, 1)[0];
      if (this.socket.destroyed) throw new Error(`the connection closed without a ${cmd}`);
    }
  }

  /** Waits until the broker has handled all that was sent, and returns the messages that have come since last time. */
  async settle() {
    // The first ping may be handled along with the packets before it.
    for (let pings = 0; pings < 2; pings++) {
      this.send({ cmd: 'pingreq' });
      await this.take('pingresp');
    }
    return this.packets.splice(0).filter(({ cmd }) => cmd === 'publish');
  }

  async leave() {
    this.send({ cmd: 'disconnect' });
    await this.closed;
  }
}

export const asText = (messages) => messages.map(({ topic, payload }) => `${topic} ${payload}`);

import { Writable, type Duplex } from 'node:stream';
import { brokerLimits, sizeInWords } from './limits.js';
import type { Warn } from './warnings.js';

/** A client gets this many packets handled, and then the other clients have their turn. */
const packetsPerTurn = 32;
const blockBytes = 16 * 1024;
const publishType = 3;
const noBytes = Buffer.alloc(0);

/** All connections, within the limits on their number and on the bytes that they hold. */
export class ClientSockets {
  /** Oldest first. */
  readonly #open = new Set<ClientSocket>();
  #bytes = 0;

  constructor(readonly warn: Warn) {}

  /** At the limit, a connection that has not logged in makes room, so that strangers cannot lock anyone out. */
  accept(socket: Duplex): ClientSocket {
    const connection = new ClientSocket(socket, this);
    this.#open.add(connection);
    if (this.#open.size > brokerLimits.connections) {
      const oldest = [...this.#open].find(({ loggedIn }) => !loggedIn);
      oldest?.drop('connections', `the limit is ${brokerLimits.connections} connections`);
    }
    return connection;
  }

  /** Accounts for bytes that a connection took or gave back. */
  count(bytes: number): void {
    this.#bytes += bytes;
    if (bytes <= 0 || this.#bytes <= brokerLimits.bufferBytes) return;
    const largest = [...this.#open].reduce((most, other) => (other.heldBytes > most.heldBytes ? other : most));
    largest.drop('buffers', `it holds the most of the ${sizeInWords(brokerLimits.bufferBytes)} that all may buffer`);
  }

  remove(connection: ClientSocket): void {
    this.#open.delete(connection);
    this.#bytes -= connection.heldBytes;
  }

  closeAll(): void {
    for (const connection of this.#open) connection.destroy();
  }
}

/**
 * A client's socket as the broker sees it. A write never makes the broker wait, so a slow client delays nobody else.
 * `read` gives whole packets, a few at a time, and one that is too large is refused by its header.
 */
export class ClientSocket extends Writable {
  readonly address: string;
  loggedIn = false;
  /** The bytes that were written and that the system has not yet taken. */
  backlog = 0;
  /** They are copied into blocks, since a packet is written in small pieces that would each cost an object. */
  #blocks: Buffer[] = [];
  #lastBlockLength = 0;
  #isSending = false;
  #received: Buffer = noBytes;
  /** A packet that has partly arrived. */
  #partial: { packet: Buffer; length: number } | undefined;
  #readerWaits = true;
  #hasEnded = false;
  #tasks = Promise.resolve();
  #taskCount = 0;

  constructor(
    private readonly socket: Duplex & { remoteAddress?: string },
    private readonly all: ClientSockets,
  ) {
    super({ highWaterMark: 2 ** 30 });
    this.address = socket.remoteAddress ?? 'an unknown address';
    // What arrived before the end is still handled: it may hold a last message, or a DISCONNECT that cancels the will.
    const end = (): void => {
      this.#hasEnded = true;
      this.#wakeReader();
    };
    socket.on('readable', () => this.#wakeReader());
    for (const event of ['end', 'error', 'close']) socket.on(event, end);
  }

  get heldBytes(): number {
    return this.backlog + (this.#partial?.packet.length ?? 0);
  }

  drop(kind: string, reason: string): void {
    this.all.warn(kind, `closes a connection from ${this.address}, since ${reason}`, this.address);
    this.destroy();
  }

  /** Runs `task` after the earlier ones, and reads nothing more from the client until it is done. */
  runBeforeReading(task: () => Promise<void>): void {
    this.#taskCount++;
    this.#tasks = this.#tasks.then(task).then(() => {
      this.#taskCount--;
      this.#wakeReader();
    });
  }

  /** Resolves when all that was written has been sent, or the connection has closed. */
  async sent(): Promise<void> {
    if (this.backlog > 0 && !this.destroyed) await new Promise((resolve) => this.once('sent', resolve));
  }

  /** Returns the next packets, or else null and emits `readable` when it is worth asking again. */
  read(): Buffer | null {
    const packets: Buffer[] = [];
    const wanted = this.loggedIn ? packetsPerTurn : 1;
    while (this.#taskCount === 0 && !this.destroyed && packets.length < wanted) {
      const packet = this.#nextPacket();
      if (!packet) break;
      packets.push(packet);
    }
    this.#readerWaits = packets.length === 0;
    if (this.#readerWaits && this.#hasEnded && this.#taskCount === 0) this.destroy();
    if (this.destroyed) return null;
    return packets.length > 1 ? Buffer.concat(packets) : (packets[0] ?? null);
  }

  /** Writes are gathered here anyway, and Node's own buffer would hide them from the backlog. */
  override cork(): void {}

  override _write(chunk: Buffer, _encoding: string, done: () => void): void {
    for (let at = 0; at < chunk.length;) {
      let block = this.#blocks.at(-1);
      if (!block || this.#lastBlockLength === blockBytes) {
        this.#blocks.push((block = Buffer.allocUnsafe(blockBytes)));
        this.#lastBlockLength = 0;
      }
      const copied = chunk.copy(block, this.#lastBlockLength, at);
      this.#lastBlockLength += copied;
      at += copied;
    }
    this.backlog += chunk.length;
    if (!this.#isSending) setImmediate(() => this.#send());
    this.#isSending = true;
    this.all.count(chunk.length);
    done();
  }

  override _destroy(_error: Error | null, done: () => void): void {
    // The first block may say why the connection is closed.
    this.#send();
    this.all.remove(this);
    [this.#blocks, this.#received, this.#partial] = [[], noBytes, undefined];
    this.socket.destroy();
    this.emit('sent');
    done();
  }

  #send(): void {
    const blocks = this.#blocks.splice(0, 16);
    const last = this.#blocks.length === 0 && blocks.pop();
    if (last) blocks.push(last.subarray(0, this.#lastBlockLength));
    this.#isSending = blocks.length > 0;
    if (!this.#isSending) return void this.emit('sent');
    const next = (): void => {
      if (this.destroyed) return;
      const bytes = blocks.reduce((sum, { length }) => sum + length, 0);
      this.backlog -= bytes;
      this.all.count(-bytes);
      this.#send();
    };
    blocks.forEach((block, at) => this.socket.write(block, at === blocks.length - 1 ? next : undefined));
  }

  #wakeReader(): void {
    if (this.#readerWaits) this.emit('readable');
  }

  #nextPacket(): Buffer | undefined {
    for (;;) {
      const packet = this.#partial ? this.#continuePacket(this.#partial) : this.#startPacket();
      if (packet || this.destroyed) return packet;
      const chunk = this.socket.read() as Buffer | null;
      if (!chunk) return undefined;
      this.#received = this.#received.length > 0 ? Buffer.concat([this.#received, chunk]) : chunk;
    }
  }

  #startPacket(): Buffer | undefined {
    const received = this.#received;
    const size = packetSize(received);
    if (size === undefined) return undefined;
    const { connectBytes, publishBytes, controlBytes } = brokerLimits;
    const limit = !this.loggedIn
      ? connectBytes
      : received.readUInt8(0) >> 4 === publishType
        ? publishBytes
        : controlBytes;
    if (size > limit) return void this.drop('packet', `it sent a packet of more than ${sizeInWords(limit)}`);
    this.#received = received.subarray(size);
    if (size <= received.length) return received.subarray(0, size);
    const packet = Buffer.allocUnsafe(size);
    this.#partial = { packet, length: received.copy(packet) };
    this.all.count(size);
    return undefined;
  }

  #continuePacket(partial: { packet: Buffer; length: number }): Buffer | undefined {
    const copied = this.#received.copy(partial.packet, partial.length);
    this.#received = this.#received.subarray(copied);
    partial.length += copied;
    if (partial.length < partial.packet.length) return undefined;
    this.#partial = undefined;
    this.all.count(-partial.length);
    return partial.packet;
  }
}

/** The size of the packet that `bytes` start with, once its header is there: a type, and a length in 7-bit digits. */
function packetSize(bytes: Buffer): number | undefined {
  let length = 0;
  for (let at = 1; at < bytes.length; at++) {
    const digit = bytes.readUInt8(at);
    length += (digit & 0x7f) * 128 ** (at - 1);
    if (digit < 0x80) return at + 1 + length;
    if (at === 4) return Infinity;
  }
  return undefined;
}

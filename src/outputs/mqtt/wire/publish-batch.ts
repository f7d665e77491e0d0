const publishAtMostOnce = 0x30;
const usualSize = 16 * 1024;

/** A topic as a PUBLISH packet holds it. Encode it once, and use it for every value. */
export function encodeTopic(topic: string): Buffer {
  const bytes = Buffer.from(`..${topic}`);
  bytes.writeUInt16BE(bytes.length - 2);
  return bytes;
}

/** Writes a packet's "remaining length" at `at`, and returns where it ends. */
export function writeRemainingLength(buffer: Buffer, at: number, length: number): number {
  for (; length > 0x7f; length >>= 7) buffer[at++] = (length & 0x7f) | 0x80;
  buffer[at] = length;
  return at + 1;
}

/**
 * QoS 0 PUBLISH packets, end to end in one buffer. A poll then costs one socket write, which
 * takes half the CPU of handing each value to the client library.
 */
export class PublishBatch {
  #buffer = Buffer.allocUnsafeSlow(usualSize);
  length = 0;

  add(topic: Buffer, payload: string, retain: boolean): void {
    const remaining = topic.length + Buffer.byteLength(payload);
    this.#reserve(5 + remaining);
    const buffer = this.#buffer;
    buffer[this.length] = publishAtMostOnce | Number(retain);
    const at = writeRemainingLength(buffer, this.length + 1, remaining);
    buffer.set(topic, at);
    this.length = at + topic.length + buffer.write(payload, at + topic.length);
  }

  /** Empties the batch. */
  take(): Buffer {
    const packets = Buffer.from(this.#buffer.subarray(0, this.length));
    this.length = 0;
    return packets;
  }

  #reserve(more: number): void {
    if (this.length + more <= this.#buffer.length) return;
    const larger = Buffer.allocUnsafeSlow(2 * (this.length + more));
    this.#buffer.copy(larger, 0, 0, this.length);
    this.#buffer = larger;
  }
}

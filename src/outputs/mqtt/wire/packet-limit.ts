import { Transform } from 'node:stream';
import { writeRemainingLength } from './publish-batch.js';

/**
 * Cuts each incoming packet to `limit` bytes and drops the rest as it streams by. MQTT 3.1.1 lets a client
 * set no limit, so a 256 MB command would otherwise be held in memory whole before it could be refused.
 */
export function limitPackets(limit: number): Transform {
  let header: number[] = [];
  let toPass = 0;
  let toDrop = 0;

  function filter(chunk: Buffer): Buffer {
    const parts: Buffer[] = [];
    for (let at = 0; at < chunk.length;) {
      if (toPass + toDrop > 0) {
        const passed = Math.min(toPass, chunk.length - at);
        const dropped = Math.min(toDrop, chunk.length - at - passed);
        parts.push(chunk.subarray(at, at + passed));
        at += passed + dropped;
        toPass -= passed;
        toDrop -= dropped;
        continue;
      }
      // A type byte, then the length, seven bits at a time for as long as the top bit is set.
      const byte = chunk.readUInt8(at++);
      if (header.push(byte) === 1 || (byte & 0x80 && header.length < 5)) continue;
      const length = header.slice(1).reduceRight((sum, digit) => sum * 128 + (digit & 0x7f), 0);
      toPass = Math.min(length, limit);
      toDrop = length - toPass;
      const rewritten = Buffer.of(header[0] ?? 0, 0, 0, 0, 0);
      parts.push(rewritten.subarray(0, writeRemainingLength(rewritten, 1, toPass)));
      header = [];
    }
    return Buffer.concat(parts);
  }

  return new Transform({ transform: (chunk: Buffer, _encoding, done) => done(null, filter(chunk)) });
}

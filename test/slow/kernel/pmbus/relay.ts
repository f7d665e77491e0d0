import { once } from 'node:events';
import { createServer } from 'node:net';

const [ENXIO, EPROTO] = [6, 71];
const counted = 2;

/** A request's messages, or nothing while it is incomplete. i2c-relay.c describes the format. */
function parse(bytes) {
  const messages = [];
  let at = 1;
  while (messages.length < bytes[0]) {
    if (bytes.length < at + 3) return undefined;
    const [address, kind, length] = bytes.subarray(at, (at += 3));
    messages.push({ address, kind, length, data: kind ? [] : [...bytes.subarray(at, (at += length))] });
  }
  return bytes.length >= at ? messages : undefined;
}

async function serve([write, read], transfer) {
  const reply = await transfer(write.address, write.data, read?.kind === counted ? Infinity : (read?.length ?? 0));
  if (!reply) return [ENXIO];
  if (!read) return [0];
  if (read.kind === counted && !(reply[0] >= 1 && reply[0] <= 32)) return [EPROTO];
  const length = read.length + (read.kind === counted ? reply[0] : 0);
  return [0, length, ...Array.from({ length }, (_, at) => reply[at] ?? 0xff)];
}

/**
 * The host's end of the guest's I²C adapters. `transfer(address, sent, length)` gives the reply, or undefined for a NACK.
 * Returns the port that it listens on.
 */
export async function startRelay(transfer, cleanUp) {
  const server = createServer({ noDelay: true }, (socket) => {
    let received = Buffer.alloc(0);
    socket.on('error', () => {});
    socket.on('data', async (bytes) => {
      received = Buffer.concat([received, bytes]);
      const messages = parse(received);
      if (!messages) return;
      received = Buffer.alloc(0);
      socket.write(Buffer.from(await serve(messages, transfer)));
    });
  }).listen(0, '127.0.0.1');
  cleanUp(() => void server.close());
  await once(server, 'listening');
  return server.address().port;
}

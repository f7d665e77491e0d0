import { once } from 'node:events';
import { createServer } from 'node:net';

const [endOfMessage, endOfControl, escape] = [0xa0, 0xa1, 0xaa];
const sumOf = (bytes) => bytes.reduce((sum, byte) => sum + byte, 0);

/** What the kernel's driver asks by itself: to clear, get and set flags. */
const housekeeping = { 0x2e: [0], 0x2f: [0, 0x08], 0x30: [0], 0x31: [0, 0] };

/** Serves a simulated BMC to QEMU's `ipmi-bmc-extern` at a socket. Returns the requests so far, as `netfn command`. */
export async function relayBmc(bmc, path, cleanUp) {
  const requests = [];
  function answer([sequence, target, command, ...rest]) {
    const request = { netfn: target >> 2, lun: target & 3, command, data: rest.slice(0, -1) };
    const own = request.netfn === 6 && housekeeping[command];
    if (!own) requests.push(Buffer.of(request.netfn, command).toString('hex'));
    const reply = [sequence, target | 4, command, ...(own || bmc.answer(request))];
    const escaped = (byte) => ([endOfMessage, endOfControl, escape].includes(byte) ? [escape, byte | 0x10] : byte);
    return Buffer.from([...[...reply, -sumOf(reply) & 0xff].flatMap(escaped), endOfMessage]);
  }
  const server = createServer((socket) => {
    let [frame, escaping] = [[], false];
    socket.on('error', () => {});
    socket.on('data', (bytes) => {
      for (const byte of bytes) {
        if (byte === endOfMessage) socket.write(answer(frame));
        if (byte === endOfMessage || byte === endOfControl) frame = [];
        else if (byte !== escape) frame.push(escaping ? byte & ~0x10 : byte);
        escaping = byte === escape;
      }
    });
  }).listen(path);
  cleanUp(() => void server.close());
  await once(server, 'listening');
  return requests;
}

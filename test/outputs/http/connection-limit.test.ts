import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { hwmon2mqtt } from '../../support/program.js';

test('idle connections from a refused address do not lock out an allowed one, and each kind is limited', async () => {
  const bridge = hwmon2mqtt([], { http: { listen: 0, only_from: ['127.0.0.1'] } });
  const [url, port] = await bridge.prints(/http:\/\/127.0.0.1:(\d+)\//);
  async function open(localAddress) {
    const socket = connect({ host: '127.0.0.1', port, localAddress }).on('error', () => {});
    onTestFinished(() => socket.destroy());
    await once(socket, 'connect');
    return socket;
  }
  /** Returns the answer to a request on one connection more than the limit. */
  async function pastLimit(localAddress) {
    for (let count = 0; count < 64; count++) await open(localAddress);
    const socket = await open(localAddress);
    socket.write('GET / HTTP/1.0\r\n\r\n');
    return (await socket.toArray().catch(() => [])).join('');
  }
  expect(await pastLimit('127.0.0.2')).toBe('');
  expect((await fetch(url)).status).toBe(200);
  expect(await pastLimit('127.0.0.1')).toBe('');
});

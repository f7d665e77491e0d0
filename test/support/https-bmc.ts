import { once } from 'node:events';
import { createServer } from 'node:https';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { rackServer } from '../../src/simulators/redfish/rack-server.js';
import { selfSigned } from './certificate.js';

/** A simulated BMC behind real HTTPS on loopback. `handle` may take a request over, by returning true. */
export async function serveBmc({ certificate = selfSigned(), tls, handle } = {}) {
  const { bmc } = rackServer();
  const seen = { requests: [], connections: 0 };
  const server = createServer({ ...certificate, ...tls }, async (request, response) => {
    const { method, url: path, headers } = request;
    seen.requests.push(`${method} ${path}`);
    if (handle?.(request, response)) return;
    const { status, location, token, body } = bmc.answer({ method, path, headers, body: await text(request) });
    response.writeHead(status, token ? { Location: location, 'X-Auth-Token': token } : {}).end(body);
  });
  server.on('connection', () => seen.connections++).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return { bmc, seen, origin: `https://127.0.0.1:${server.address().port}`, ...certificate };
}

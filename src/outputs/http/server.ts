import { readFileSync } from 'node:fs';
import { createServer, type IncomingMessage } from 'node:http';
import type { Address } from '../../config/values.js';
import type { Registry } from '../../core/devices/registry.js';
import { resourceLimits } from '../../model/resource-limits.js';
import { listen } from '../listen.js';
import type { Topics } from '../topics.js';
import { gate } from './gate.js';
import { History } from './history.js';
import { metricsOf } from './metrics.js';
import { statusOf, type BrokerState } from './status.js';

export interface HttpOptions {
  address: Address;
  orAnyPort: boolean;
  /** Names to answer to, beside addresses and this machine's. */
  hosts: readonly string[];
  /** If there are any, the only addresses that may ask. */
  onlyFrom: readonly string[];
  registry: Registry;
  topics: Topics;
  broker: () => BrokerState;
}

interface Reply {
  status?: number;
  type: string;
  body: Buffer | string;
}

const headers = {
  'cache-control': 'no-store',
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self'; base-uri 'none'",
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
};

const plain = (status: number, text: string): Reply => ({ status, type: 'text/plain', body: `${text}\n` });

function asset(name: string, type: string): () => Reply {
  const reply = { type, body: readFileSync(new URL(`../../../src/web/${name}`, import.meta.url)) };
  return () => reply;
}

/** However many clients ask, a large reply is made at most four times a second and shared. */
function shared(type: string, make: () => string): () => Reply {
  let reply: Reply | undefined;
  return () => {
    if (!reply) setTimeout(() => (reply = undefined), 250).unref();
    return (reply ??= { type, body: Buffer.from(make()) });
  };
}

/** The status page, metrics and health check. Nothing here can write. */
export async function startHttp(options: HttpOptions): Promise<{ address: Address; close(): void }> {
  const { address, orAnyPort, registry, topics, broker } = options;
  const history = new History(registry);
  const devices = () => registry.devices.values();
  const routes = new Map<string, () => Reply>([
    ['/', asset('index.html', 'text/html')],
    ...['app.js', 'curve.js', 'dom.js'].map((name) => [`/${name}`, asset(name, 'text/javascript')] as const),
    ['/style.css', asset('style.css', 'text/css')],
    ['/icon.svg', asset('icon.svg', 'image/svg+xml')],
    ['/api/status', shared('application/json', () => JSON.stringify(statusOf(devices(), broker(), topics, history)))],
    ['/metrics', shared('text/plain; version=0.0.4', () => metricsOf(devices(), broker().connected))],
    [
      '/healthz',
      () => {
        const { connected, problem = 'connecting', refusal } = broker();
        if (refusal) return plain(503, refusal);
        return connected ? plain(200, 'ok') : plain(503, `no broker: ${problem}`);
      },
    ],
  ]);
  const refusalOf = gate([...options.hosts, address.host], options.onlyFrom);

  function answer(request: IncomingMessage): Reply {
    const { method, url = '' } = request;
    const refusal = refusalOf(request);
    if (refusal) return plain(403, refusal);
    if (method !== 'GET' && method !== 'HEAD') return plain(405, 'Nothing here can be written. Commands go over MQTT.');
    return routes.get(url.split('?')[0] ?? '')?.() ?? plain(404, 'Not found. Try /, /metrics or /healthz.');
  }

  const timeouts = { headersTimeout: 5000, requestTimeout: 5000, connectionsCheckingInterval: 5000 };
  const server = createServer(timeouts, (request, response) => {
    const { status = 200, type, body } = answer(request);
    response.writeHead(status, {
      ...headers,
      allow: 'GET, HEAD',
      'content-type': `${type}; charset=utf-8`,
      'content-length': Buffer.byteLength(body),
    });
    response.end(body);
  });
  server.maxConnections = resourceLimits.httpClients;
  server.setTimeout(10_000);
  return {
    address: await listen(server, { address, orAnyPort, mend: 'change http.listen' }),
    close: () => server.close().closeAllConnections(),
  };
}

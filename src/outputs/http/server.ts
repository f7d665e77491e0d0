import { readFileSync } from 'node:fs';
import { createServer, IncomingMessage } from 'node:http';
import type { Address } from '../../config/values.js';
import type { Alerts } from '../../core/alerts/alerts.js';
import type { Registry } from '../../core/devices/registry.js';
import type { Summary } from '../../core/summary/summary.js';
import { resourceLimits } from '../../model/resource-limits.js';
import { listen, type ListenOptions } from '../listen.js';
import type { Topics } from '../topics.js';
import { createAccessCheck } from './access-check.js';
import { History } from './history.js';
import { renderMetrics } from './metrics.js';
import { statusPageData, type BrokerState } from './status.js';

export interface HttpOptions extends Omit<ListenOptions, 'advice'> {
  /** Host names to accept, besides IP addresses and this machine's names. */
  hosts: readonly string[];
  /** If this is not empty, only these client addresses are served. */
  onlyFrom: readonly string[];
  registry: Registry;
  summary: Summary;
  alerts: Alerts;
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

const textReply = (status: number, text: string): Reply => ({ status, type: 'text/plain', body: `${text}\n` });

function asset(name: string, type: string): () => Reply {
  const reply = { type, body: readFileSync(new URL(`../../../src/web/${name}`, import.meta.url)) };
  return () => reply;
}

/** Caches a large reply for 250 ms, so that many clients cost no more than one. */
function cachedReply(type: string, render: () => string): () => Reply {
  let reply: Reply | undefined;
  return () => {
    if (!reply) setTimeout(() => (reply = undefined), 250).unref();
    return (reply ??= { type, body: Buffer.from(render()) });
  };
}

function healthReply({ connected, problem = 'connecting', refusal }: BrokerState): Reply {
  if (refusal) return textReply(503, refusal);
  return connected ? textReply(200, 'ok') : textReply(503, `no broker: ${problem}`);
}

/** Serves the status page, the metrics and the health check. No route changes anything. */
export async function startHttp(options: HttpOptions): Promise<{ address: Address; close(): void }> {
  const { address, orAnyPort, registry, summary, alerts, topics, broker } = options;
  const history = new History(registry);
  const devices = () => registry.devices.values();
  const routes = new Map<string, () => Reply>([
    ['/', asset('index.html', 'text/html')],
    ...['app.js', 'curve.js', 'dom.js', 'summary.js'].map(
      (name) => [`/${name}`, asset(name, 'text/javascript')] as const,
    ),
    ['/style.css', asset('style.css', 'text/css')],
    ['/icon.svg', asset('icon.svg', 'image/svg+xml')],
    [
      '/api/status',
      cachedReply('application/json', () =>
        JSON.stringify(statusPageData([...devices()], broker(), { summary, alerts, topics, history })),
      ),
    ],
    [
      '/metrics',
      cachedReply('text/plain; version=0.0.4', () => renderMetrics(devices(), summary.value, broker().connected)),
    ],
    ['/healthz', () => healthReply(broker())],
  ]);
  const checkAccess = createAccessCheck([...options.hosts, address.host], options.onlyFrom);

  function replyTo(request: IncomingMessage): Reply {
    const { method, url = '' } = request;
    const refusal = checkAccess(request);
    if (refusal) return textReply(403, refusal);
    if (method !== 'GET' && method !== 'HEAD')
      return textReply(405, 'Nothing here can be written. Commands go over MQTT.');
    return routes.get(url.split('?')[0] ?? '')?.() ?? textReply(404, 'Not found. Try /, /metrics or /healthz.');
  }

  const timeouts = { headersTimeout: 5000, requestTimeout: 5000, connectionsCheckingInterval: 5000 };
  const server = createServer(timeouts, (request, response) => {
    const { status = 200, type, body } = replyTo(request);
    response.writeHead(status, {
      ...headers,
      allow: 'GET, HEAD',
      'content-type': `${type}; charset=utf-8`,
      'content-length': Buffer.byteLength(body),
    });
    response.end(body);
  });
  // Addresses that `only_from` refuses are counted apart, so that they cannot lock out those that it allows.
  const open = { allowed: 0, refused: 0 };
  server.on('connection', (socket) => {
    const group = options.onlyFrom.length > 0 && checkAccess(new IncomingMessage(socket)) ? 'refused' : 'allowed';
    if (open[group] >= resourceLimits.httpClients) return void socket.destroy();
    open[group]++;
    socket.once('close', () => open[group]--);
  });
  server.setTimeout(10_000);
  return {
    address: await listen(server, { address, orAnyPort, advice: 'change http.listen' }),
    close: () => server.close().closeAllConnections(),
  };
}

import type { HttpReply, RedfishBackend } from '../transport/redfish/backend.js';
import { parseResource } from '../transport/redfish/link.js';
import { isRecord } from '../util/json.js';
import type { Serials } from './serials.js';
import { Replies, type Tap } from './tap.js';

interface Exchange {
  server: string;
  path: string;
  status: number;
  location?: string;
  resource?: unknown;
}

/** The only texts that are kept. Others can be host names, addresses, asset tags or what the owner has entered. */
const publicTexts =
  /^(@odata\.id|Members@odata\.nextLink|DataSourceUri|Id|MessageId|code|(Fan|Device)?Name|Manufacturer|Model|ChassisType|PowerState|State|Health|LineInputStatus|PhysicalContext|ReadingType|(Reading)?Units)$/;
/** Hosts that are not masked: this machine, and plain words, which would change keys too. */
const anonymousHost = /^(127\.0\.0\.1|\[::1\]|[a-z]+)$/;

function publicPart(value: unknown, key: string, serials: Serials): unknown {
  if (typeof value === 'string' && /^(SerialNumber|SKU|UUID)$/.test(key)) serials.add(value);
  if (typeof value === 'string') return publicTexts.test(key) ? value : undefined;
  if (Array.isArray(value)) return value.map((item) => publicPart(item, key, serials));
  if (!isRecord(value)) return value;
  const entries = Object.entries(value).filter(([name]) => name !== 'Oem' && name !== 'Actions');
  return Object.fromEntries(entries.map(([name, inner]) => [name, publicPart(inner, name, serials)]));
}

/** Only reads are recorded, without their headers. A capture's listing has no login, so its replay needs none. */
export const redfishTap: Tap<RedfishBackend, Exchange[]> = {
  record(redfish, serials) {
    const exchanges: Exchange[] = [];
    const backend: RedfishBackend = {
      async send(server, request, signal) {
        const { hostname } = new URL(server.origin);
        if (!anonymousHost.test(hostname)) serials.addHost(hostname);
        const reply = await redfish.send(server, request, signal);
        const { status, location, body } = reply;
        if (request.method !== 'GET') return reply;
        const resource = publicPart(parseResource(body), '', serials);
        exchanges.push({ server: server.origin, path: request.path, status, location, resource });
        return reply;
      },
    };
    return { backend, finish: () => (exchanges.length > 0 ? exchanges : undefined) };
  },

  replay(exchanges) {
    const replies = new Replies<HttpReply>();
    for (const { server, path, resource, ...reply } of exchanges)
      replies.add(server + path, { ...reply, body: JSON.stringify(resource ?? null) });
    return {
      send: ({ origin }, { path }) => Promise.resolve(replies.next(origin + path) ?? { status: 404, body: '' }),
    };
  },
};

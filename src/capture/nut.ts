import type { NutBackend } from '../transport/nut/backend.js';
import { formatAddress } from '../util/address.js';
import { Replies, type Tap } from './tap.js';

interface Exchange {
  server: string;
  request: string;
  /** The reply, split into lines. */
  lines: string[];
  /** Present if the connection closed during this exchange: the error code, or empty for a clean close. */
  closed?: string;
}

/** Variables that the owner entered, such as a driver's login or the UPS's room. No reading needs them. */
const privateLine =
  /^VAR \S+ (driver\.parameter\.|(?!driver\.)\S*\.(contact|location|description|desc|name|id|macaddr|uuid) )/;
/** Hosts that are not masked: this machine, and plain words. Masking `server` or `battery` would change keys too. */
const anonymousHost = /^(127\.0\.0\.1|::1|[a-z]+)$/i;
const serialLine = /^VAR \S+ \S*serial\S* "(.*)"/;

export const nutTap: Tap<NutBackend, Exchange[]> = {
  record(nut, serials) {
    const exchanges: (Omit<Exchange, 'lines'> & { chunks: Buffer[] })[] = [];
    const backend: NutBackend = {
      async connect(address, handlers) {
        if (!anonymousHost.test(address.host)) serials.add(address.host);
        let last: (typeof exchanges)[number] | undefined;
        const port = await nut.connect(address, {
          data(bytes) {
            last?.chunks.push(Buffer.from(bytes));
            handlers.data(bytes);
          },
          closed(code) {
            if (last) last.closed = code ?? '';
            handlers.closed(code);
          },
        });
        return {
          write(request) {
            exchanges.push((last = { server: formatAddress(address), request, chunks: [] }));
            port.write(request);
          },
          close() {
            last = undefined;
            port.close();
          },
        };
      },
    };
    function serialize({ chunks, ...exchange }: (typeof exchanges)[number]): Exchange {
      const lines = Buffer.concat(chunks).toString().split('\n');
      for (const line of lines) serials.add(serialLine.exec(line)?.[1]);
      const kept = lines.filter((line) => !privateLine.test(line));
      return { ...exchange, lines: kept.map((line) => line.replace(/^(UPS \S+) .*/, '$1 ""')) };
    }
    return { backend, finish: () => (exchanges.length > 0 ? exchanges.map(serialize) : undefined) };
  },

  replay(exchanges) {
    const replies = new Replies<Exchange>();
    for (const exchange of exchanges) replies.add(`${exchange.server} ${exchange.request}`, exchange);
    return {
      connect(address, handlers) {
        function respond(request: string): void {
          const { lines = [], closed } = replies.next(`${formatAddress(address)} ${request}`) ?? {};
          handlers.data(Buffer.from(lines.join('\n')));
          if (closed !== undefined) handlers.closed(closed || undefined);
        }
        return Promise.resolve({ write: (request) => queueMicrotask(() => respond(request)), close() {} });
      },
    };
  },
};

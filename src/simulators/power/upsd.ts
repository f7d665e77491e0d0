import type { NutBackend, NutHandlers, NutPort } from '../../transport/nut/backend.js';
import { formatAddress, type Address } from '../../util/address.js';

const idleMs = 60_000;

export interface Ups {
  variables: Record<string, string | number | undefined>;
  /** What the server says in place of its variables, such as `DATA-STALE`. */
  error?: string;
}

/** A line-interactive UPS that reports its load and rating, but no watts. */
export const smallUps = (): Ups => ({
  variables: {
    'battery.charge': 100,
    'battery.runtime': 2400,
    'battery.voltage': '13.6',
    'device.mfr': 'Example Power',
    'device.model': 'Line 900',
    'device.serial': 'SIM0042UPS',
    'input.frequency': '50.0',
    'input.voltage': '231.0',
    'ups.load': 20,
    'ups.realpower.nominal': 540,
    'ups.status': 'OL',
  },
});

const quoted = (text: string | number): string => `"${String(text).replace(/["\\#]/g, '\\$&')}"`;

/** NUT's server. */
export class UpsdSimulator {
  /** The distinct lines that it has received. */
  readonly requests = new Set<string>();
  readonly clients = new Set<NutHandlers>();
  /** Replace it to lose, delay or damage answers. */
  deliver = (answer: Buffer, client: NutHandlers): void => client.data(answer);

  constructor(readonly upses: Record<string, Ups>) {}

  answer(request: string): string {
    this.requests.add(request);
    const [command, subject, name = ''] = request.split(' ');
    const list = (what: string, rows: string[]): string =>
      [`BEGIN LIST ${what}`, ...rows.map((row) => `${what} ${row}`), `END LIST ${what}\n`].join('\n');
    if (command !== 'LIST') return 'ERR UNKNOWN-COMMAND\n';
    const upsRows = Object.keys(this.upses).map((each) => `${each} "Unavailable"`);
    if (subject === 'UPS') return list('UPS', upsRows);
    if (subject !== 'VAR') return 'ERR INVALID-ARGUMENT\n';
    const ups = Object.entries(this.upses).find(([known]) => known.toLowerCase() === name.toLowerCase())?.[1];
    if (!ups || ups.error) return `ERR ${ups?.error ?? 'UNKNOWN-UPS'}\n`;
    const rows = Object.entries(ups.variables).flatMap(([key, value]) =>
      value === undefined ? [] : `${key} ${quoted(value)}`,
    );
    return list(`VAR ${name}`, rows);
  }

  accept(handlers: NutHandlers): NutPort {
    let idle: NodeJS.Timeout | undefined;
    const client: NutHandlers = {
      data: (bytes) => this.clients.has(client) && handlers.data(bytes),
      closed: (code) => {
        clearTimeout(idle);
        if (this.clients.delete(client)) handlers.closed(code);
      },
    };
    this.clients.add(client);
    return {
      write: (text) => {
        clearTimeout(idle);
        idle = setTimeout(() => client.closed(), idleMs).unref();
        for (const line of text.split('\n').slice(0, -1))
          queueMicrotask(() => this.deliver(Buffer.from(this.answer(line)), client));
      },
      close: () => client.closed(),
    };
  }
}

/** A network with simulated servers on it, and nothing else. */
export class SimulatedNut implements NutBackend {
  readonly #servers = new Map<string, UpsdSimulator>();

  start(server: UpsdSimulator, address = '127.0.0.1:3493'): UpsdSimulator {
    this.#servers.set(address, server);
    return server;
  }

  stop(address = '127.0.0.1:3493'): void {
    for (const client of this.#servers.get(address)?.clients ?? []) client.closed();
    this.#servers.delete(address);
  }

  connect(address: Address, handlers: NutHandlers): Promise<NutPort> {
    const refused: NutPort = { write: () => queueMicrotask(() => handlers.closed('ECONNREFUSED')), close() {} };
    return Promise.resolve(this.#servers.get(formatAddress(address))?.accept(handlers) ?? refused);
  }
}

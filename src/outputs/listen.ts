import type { AddressInfo, Server } from 'node:net';
import { formatAddress, type Address } from '../util/address.js';
import { codeOf, messageOf } from '../util/errors.js';

export interface ListenOptions {
  address: Address;
  /** Take any free port if this one is in use. */
  orAnyPort: boolean;
  /** How to fix a failure to listen. It ends the error message. */
  advice: string;
}

/** Starts a server, and returns the address that it got. */
export async function listen(server: Server, { address, orAnyPort, advice }: ListenOptions): Promise<Address> {
  try {
    await new Promise<void>((resolve, reject) =>
      server.on('error', reject).listen(address.port, address.host, resolve),
    );
    return { host: address.host, port: (server.address() as AddressInfo).port };
  } catch (error) {
    const inUse = codeOf(error) === 'EADDRINUSE';
    if (inUse && orAnyPort) return listen(server, { address: { ...address, port: 0 }, orAnyPort: false, advice });
    const cause = inUse ? 'another program listens there' : messageOf(error);
    throw new Error(`cannot listen on ${formatAddress(address)}: ${cause}; ${advice}`, { cause: error });
  }
}

import type { IncomingMessage } from 'node:http';
import { BlockList, isIP } from 'node:net';
import { hostname } from 'node:os';

/** Returns why a request is refused, or undefined if it is allowed. */
type AccessCheck = (request: IncomingMessage) => string | undefined;

/** Stops DNS rebinding: another site can point its name at this address, but cannot choose the `Host` header. */
function checkHostHeader(names: readonly string[]): AccessCheck {
  const short = hostname().split('.')[0];
  const localNames = ['localhost', hostname(), `${short}`, `${short}.local`];
  const known = new Set([...names, ...localNames].map((name) => name.toLowerCase()));
  return ({ headers: { host = '' } }) => {
    const [, ipv6, name = ''] = /^(?:\[([^\]]+)\]|([^:]+?)\.?)(?::\d+)?$/.exec(host.toLowerCase()) ?? [];
    if (isIP(ipv6 ?? name) !== 0 || known.has(name)) return undefined;
    return 'This host name is not known here. Add it to http.hosts in the config.';
  };
}

/** Only its address identifies a proxy: it forwards the browser's `Host`, and anyone can send its other headers. */
function checkSourceAddress(addresses: readonly string[]): AccessCheck {
  const family = (address: string) => (isIP(address) === 6 ? 'ipv6' : 'ipv4');
  const trusted = new BlockList();
  for (const address of addresses) trusted.addAddress(address, family(address));
  return ({ socket: { remoteAddress: source } }) =>
    source && trusted.check(source, family(source)) ? undefined : 'Your address is not in http.only_from.';
}

export function createAccessCheck(names: readonly string[], onlyFrom: readonly string[]): AccessCheck {
  return onlyFrom.length > 0 ? checkSourceAddress(onlyFrom) : checkHostHeader(names);
}

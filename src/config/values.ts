import { isIP } from 'node:net';
import { resourceLimits } from '../model/resource-limits.js';
import type { Field, Node } from '../schema/field.js';
import { lowerCased, scalar } from '../schema/scalars.js';
import type { Address } from '../util/address.js';

export { formatAddress, type Address } from '../util/address.js';

const idPattern = new RegExp(`^[a-z0-9_-]{1,${resourceLimits.idLength}}$`);

export const id = (doc: string): Field<string> => lowerCased(doc, 'letters, digits, _ and -', idPattern);

export function topic(doc: string): Field<string> {
  const expected = 'a topic of up to 128 characters, without +, #, an empty level or a leading $';
  return scalar(doc, expected, { type: 'string' }, (value) => {
    const name = value.replace(/\/$/, '');
    return /^(?!\$)(?!.*\/\/)[^+#\p{C}]{1,128}$/u.test(name) ? name : undefined;
  });
}

export const ipAddress = (doc: string): Field<string> =>
  scalar(doc, 'an IP address', { type: 'string' }, (value) => (isIP(value) ? value : undefined));

export function isLoopback({ host }: Address): boolean {
  return host === 'localhost' || host === '::1' || (isIP(host) === 4 && host.startsWith('127.'));
}

/** Where a client on this machine reaches a server that listens on `address`. */
export function reachable(address: Address): Address {
  return address.host === '0.0.0.0' || address.host === '::' ? { ...address, host: '127.0.0.1' } : address;
}

/** Accepts `broker:1883`, and Paho's `tcp://` and `ssl://`. Port 8883 implies TLS, so no login is sent unencrypted. */
function withScheme(value: string): string {
  if (value.includes('/') || /^\d+$/.test(value)) return value.replace(/^tcp:/i, 'mqtt:').replace(/^ssl:/i, 'mqtts:');
  return `${value.endsWith(':8883') ? 'mqtts' : 'mqtt'}://${value}`;
}

function parseBrokerUrl(value: string): URL | undefined {
  try {
    const url = new URL(withScheme(value));
    decodeURIComponent(url.username + url.password);
    // With a / or # in a password, the rest of it would be parsed as a path, which is shown in logs.
    const hasLoginInPath = `${url.pathname}${url.search}`.includes('@') || url.hash !== '';
    return /^(mqtt|ws)s?:$/.test(url.protocol) && /^[^,]+$/.test(url.hostname) && !hasLoginInPath ? url : undefined;
  } catch {
    return undefined;
  }
}

/** A password may hold a comma, so only one before a scheme parts two URLs. */
const splitUrls = (text: string): string[] => text.split(/\s*,\s*(?=(?:mqtts?|wss?|tcp|ssl):\/\/)/i);

/** One URL, or those of a cluster's nodes: as a list, or with commas between as in an environment variable. */
export function brokerUrls(doc: string): Field<URL[]> {
  const expected = 'a URL such as mqtt://broker:1883 (or mqtts, ws, wss), or a list of them';
  const one = { type: 'string', pattern: '^((mqtts?|wss?|tcp|ssl)://|[^/]+$)' };
  const textsOf = (node: Node): string[] => (node.type === 'text' ? splitUrls(node.text.trim()) : ['']);
  return {
    doc,
    expected,
    secret: true,
    schema: { anyOf: [one, { type: 'array', items: one, minItems: 1 }] },
    read(node, place) {
      const urls = (node.type === 'list' ? node.items : [node]).flatMap(textsOf).map(parseBrokerUrl);
      if (urls.length > 0 && urls.every((url) => url !== undefined)) return urls;
      return place.fail(node, `expected ${expected}; a login belongs in username and password`);
    },
  };
}

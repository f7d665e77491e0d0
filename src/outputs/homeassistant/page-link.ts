import type { Config } from '../../config/schema.js';
import { formatAddress, isLoopback } from '../../config/values.js';
import { ownLanAddress } from '../../util/lan-address.js';

/** Where a browser on another machine finds the status page, if it can. */
export function pageLink({ host, http: { listen, hosts, only_from } }: Config): string | undefined {
  if (!listen || isLoopback(listen) || only_from.length > 0) return undefined;
  const isAnyAddress = listen.host === '0.0.0.0' || listen.host === '::';
  return `http://${formatAddress({ ...listen, host: hosts[0] ?? (isAnyAddress ? (ownLanAddress() ?? host) : listen.host) })}/`;
}

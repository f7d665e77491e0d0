import { withDefault, type Values } from '../../schema/field.js';
import { decimal, matching, scalar, withThousandsWarning } from '../../schema/scalars.js';
import { formatAddress, parseAddress, type Address } from '../../util/address.js';
import { slug } from '../../util/text.js';
import type { Candidate, Driver } from '../driver.js';

function parseServer(text: string): Address | undefined {
  const address = parseAddress(text) ?? (/^\d+$/.test(text) ? undefined : parseAddress(`${text}:3493`));
  return address?.port ? address : undefined;
}

const options = {
  server: withDefault(
    '127.0.0.1:3493',
    scalar("NUT's `upsd`.", 'a host and port, such as nas:3493', { type: ['string', 'integer'] }, parseServer),
  ),
  ups: matching('Needed only if the server has several.', 'its name in NUT, such as rack', /^[\w.-]+$/),
  rating: withThousandsWarning(decimal('Its watts at full load, not its VA.', 1, 10_000_000)),
};
type NutOptions = Values<typeof options>;

const idOf = ({ server, ups }: NutOptions): string => `nut_${slug(`${formatAddress(server)} ${ups ?? ''}`)}`;

export const nut: Driver<NutOptions> = {
  name: 'nut',
  options,
  // No server is contacted unless it is listed, and every listed server counts as present.
  scanner(hardware, listed) {
    const candidates = new Map<string, Candidate<NutOptions>>();
    for (const listing of listed) {
      const id = idOf(listing);
      candidates.set(id, {
        id,
        address: `${listing.ups ? `${listing.ups}@` : ''}${formatAddress(listing.server)}`,
        selector: listing.ups ? `ups: ${listing.ups}` : `server: ${formatAddress(listing.server)}`,
        matches: (other) => idOf(other) === id,
        open: async (context, given = listing) =>
          (await import('./session.js')).openNutSession(hardware.nut, given, context),
      });
    }
    const present = Promise.resolve([...candidates.values()]);
    return () => present;
  },
};

import { hexCode } from '../../transport/i2c/backend.js';
import type { Candidate, Driver } from '../driver.js';
import { checkOptions, discoveredId, options, type Options } from './options/options.js';

export const pmbus: Driver<Options> = {
  name: 'pmbus',
  options,
  checkOptions,
  listingFor(id) {
    const [, bus = '', address = ''] = id.split('-');
    return { bus, address: `0x${address}` };
  },
  // Nothing safely identifies a PMBus chip, so the bus is never searched: what is listed counts as present.
  scanner({ i2c }, listed) {
    const candidates = new Map<string, Candidate<Options>>();
    for (const listing of listed) {
      const { bus, address } = listing;
      const id = discoveredId(listing);
      candidates.set(id, {
        id,
        address: `/dev/i2c-${bus} address ${hexCode(address)}`,
        selector: `address: ${hexCode(address)}`,
        matches: (other) => other.bus === bus && other.address === address,
        open: async (context, given) => (await import('./open.js')).openPmbus(i2c, given ?? listing, context),
      });
    }
    const present = Promise.resolve([...candidates.values()]);
    return () => present;
  },
};

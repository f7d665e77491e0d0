import { slug } from '../../util/text.js';
import type { Candidate, Driver } from '../driver.js';
import { checkRedfishOptions, redfishOptions, type RedfishOptions } from './options.js';

export const redfish: Driver<RedfishOptions> = {
  name: 'redfish',
  remote: true,
  options: redfishOptions,
  checkOptions: checkRedfishOptions,
  // No server is contacted unless it is listed, and every listed server counts as present.
  scanner(hardware, listed) {
    const candidates = new Map<string, Candidate<RedfishOptions>>();
    for (const listing of listed) {
      const { url } = listing;
      candidates.set(url, {
        id: `redfish_${slug(new URL(url).host)}`,
        address: url,
        selector: `url: ${url}`,
        matches: (other) => other.url === url,
        open: async (context, given = listing) =>
          (await import('./session.js')).openRedfishSession(hardware.redfish, given, context),
      });
    }
    const present = Promise.resolve([...candidates.values()]);
    return () => present;
  },
};

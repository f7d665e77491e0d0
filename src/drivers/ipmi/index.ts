import type { Candidate, Driver } from '../driver.js';
import type { RecordCache } from './sdr-repository.js';

export const ipmi: Driver = {
  name: 'ipmi',
  options: {},
  // Opening the device gives full control of the BMC, so `discover` never finds it: it must be listed.
  scanner(hardware) {
    const cache: RecordCache = {};
    const candidate: Candidate = {
      id: 'ipmi_0',
      address: '/dev/ipmi0',
      selector: 'driver: ipmi',
      matches: () => true,
      open: async (context) => (await import('./session.js')).openIpmiSession(hardware.ipmi, cache, context),
    };
    const present = Promise.resolve([candidate]);
    return () => present;
  },
};

import type { Values } from '../../schema/field.js';
import { quantity } from '../../schema/scalars.js';
import { vcioNodes } from '../../transport/vcio/nodes.js';
import type { Candidate, Driver } from '../driver.js';

const options = {
  extra_watts: quantity('What its USB devices, drive and fan draw. It is added to the estimate.', 0, 100, ['W']),
};
type RpiOptions = Values<typeof options>;

export const rpi: Driver<RpiOptions> = {
  name: 'rpi',
  discovery: 'rpi',
  options,
  scanner({ sysfs, vcio }) {
    // The nodes' driver is built into the kernel, so one look is enough. Sysfs shows them in a container too.
    const node = vcioNodes.find((name) => sysfs.stat(`class/misc/${name}`));
    if (!node) return () => Promise.resolve([]);
    const candidate: Candidate<RpiOptions> = {
      id: 'rpi',
      address: `the firmware (${node})`,
      selector: 'driver: rpi',
      matches: () => true,
      open: async (context, listing) =>
        (await import('./session.js')).openRpiSession({ sysfs, vcio }, context, listing?.extra_watts),
    };
    return async () => [{ ...candidate, listedOnly: await vcio.whyUnavailable() }];
  },
};

import { nameSuffixes } from '../../model/name-suffixes.js';
import type { Hardware } from '../../transport/hardware.js';
import { slug } from '../../util/text.js';
import type { Candidate, Scan } from '../driver.js';
import type { NvidiaOptions } from './index.js';
import { NvidiaSession } from './session.js';

const devices = 'bus/pci/devices';

/** Finds cards in sysfs alone, which wakes none. One that nouveau or a virtual machine has is not ours. */
export function scanner({ sysfs, nvidia }: Hardware): Scan<NvidiaOptions> {
  const vendors = new Map<string, string | undefined>();
  function isCard(address: string): boolean {
    if (!vendors.has(address)) vendors.set(address, sysfs.peek(`${devices}/${address}/vendor`)?.trim());
    return vendors.get(address) === '0x10de' && !!sysfs.resolve(`${devices}/${address}/driver`)?.endsWith('/nvidia');
  }

  return async () => {
    const addresses = sysfs.list(devices).filter(isCard).sort();
    // A library that crashes as it loads does so in `open` too, which tells of it and is retried ever more slowly.
    const listedOnly = addresses.length > 0 ? await nvidia.obstacle().catch(() => undefined) : undefined;
    const cards = addresses.map((address) => ({ id: `nvidia_pci-${slug(address)}`, address }));
    // A card tells its model only once it is woken, so all count as having one name.
    const numbers = nameSuffixes(cards, () => 'GPU');
    return cards.map((found): Candidate<NvidiaOptions> => {
      const { id, address } = found;
      const card = { address, folder: `${devices}/${address}`, number: numbers.get(found) };
      return {
        id,
        address: `PCI ${address}`,
        selector: `pci: '${address}'`,
        listedOnly,
        matches: ({ pci }, listingId) =>
          pci ? pci === address : listingId === id || !listingId.startsWith('nvidia_pci-'),
        async open(context) {
          const obstacle = await nvidia.obstacle();
          if (obstacle) throw new Error(obstacle);
          return new NvidiaSession(sysfs, nvidia, card, context);
        },
      };
    });
  };
}

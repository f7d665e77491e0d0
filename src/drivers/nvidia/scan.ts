import { nameSuffixes } from '../../model/name-suffixes.js';
import type { Hardware } from '../../transport/hardware.js';
import { slug } from '../../util/text.js';
import type { Candidate, Scan } from '../driver.js';
import { NvidiaSession } from './session.js';

const devices = 'bus/pci/devices';

/** Finds cards through sysfs, which wakes none. Cards bound to nouveau or to a virtual machine are skipped. */
export function nvidiaScanner({ sysfs, nvidia }: Hardware): Scan<{ pci?: string }> {
  const vendors = new Map<string, string | undefined>();
  function isCard(address: string): boolean {
    if (!vendors.has(address)) vendors.set(address, sysfs.peek(`${devices}/${address}/vendor`)?.trim());
    return vendors.get(address) === '0x10de' && !!sysfs.resolve(`${devices}/${address}/driver`)?.endsWith('/nvidia');
  }

  return async () => {
    const addresses = sysfs.list(devices).filter(isCard).sort();
    // A library that crashes while loading also crashes in `open`, which reports the error and is retried with backoff.
    const listedOnly = addresses.length > 0 ? await nvidia.whyUnavailable().catch(() => undefined) : undefined;
    const cards = addresses.map((address) => ({ id: `nvidia_pci-${slug(address)}`, address }));
    // A card's model is unknown until it is woken, so all cards are numbered as if they had the same name.
    const numbers = nameSuffixes(cards, () => 'GPU');
    return cards.map((found): Candidate<{ pci?: string }> => {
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
          const problem = await nvidia.whyUnavailable();
          if (problem) throw new Error(problem);
          return new NvidiaSession(sysfs, nvidia, card, context);
        },
      };
    });
  };
}

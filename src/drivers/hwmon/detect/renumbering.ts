import { basename, dirname } from 'node:path/posix';
import type { SysfsBackend } from '../../../transport/sysfs/backend.js';
import type { Family } from '../families/family.js';
import { locationIdOf, stableLocation } from './location.js';

/** How to renumber a chip whose name holds a kernel counter, as `hidpp_battery_3` does, so that its id is stable. */
export interface Numbering {
  /** Chips of the same series are numbered together. */
  series: string;
  /** The chips of a series are sorted by `order`, and then by `kernelNumber`. */
  order: string;
  kernelNumber: number;
  /** The chip's name and id if it is the first of its series (rank 0), the second, and so on. */
  identityAt(rank: number): { name: string; locationId: string };
}

/** Some kernels append a thermal zone's number to its chip's name. This splits such a name into number and type. */
export function splitZoneName(sysfs: SysfsBackend, name: string, device: string): { zone?: number; type: string } {
  const [, zone] = /^thermal_zone(\d+)$/.exec(basename(device)) ?? [];
  if (zone === undefined || !name.endsWith(`_${zone}`)) return { type: name };
  const isItsType = sysfs.peek(`${device}/type`)?.trim().replaceAll('-', '_') === name;
  return isItsType ? { type: name } : { zone: Number(zone), type: name.slice(0, -zone.length - 1) };
}

/** Returns undefined if the chip's name holds no kernel counter. */
export function numberingOf(
  sysfs: SysfsBackend,
  kernelName: string,
  device: string,
  { counter }: Family,
): Numbering | undefined {
  const { zone, type } = splitZoneName(sysfs, kernelName, device);
  const location = stableLocation(sysfs, device);
  // In `iwlwifi_1` on zone 1, the number may be the driver's own.
  const name = counter?.pattern.test(type) ? type : kernelName;
  const [kernelNumber] = counter?.pattern.exec(name) ?? [];
  if (counter && kernelNumber !== undefined) {
    const isSupply = basename(dirname(device)) === 'power_supply';
    return {
      series: name.replace(counter.pattern, ''),
      order: isSupply ? (sysfs.peek(`${device}/serial_number`) ?? '') : location,
      kernelNumber: Number(kernelNumber),
      identityAt(rank) {
        const renumbered = name.replace(counter.pattern, String(counter.first + rank));
        return { name: renumbered, locationId: locationIdOf(renumbered, location === name ? renumbered : location) };
      },
    };
  }
  if (zone === undefined) return undefined;
  const locationId = locationIdOf(type, location);
  return {
    series: type,
    order: '',
    kernelNumber: zone,
    identityAt: (rank) =>
      rank ? { name: kernelName, locationId: `${locationId}_${rank + 1}` } : { name: type, locationId },
  };
}

/** The id of a chip that is named after a bus whose number shifts, as a USB-C port or a network PHY can be. */
export function idWithoutBus(sysfs: SysfsBackend, name: string, device: string): string | undefined {
  const port = /^(.*_psy)_\d+_([0-9a-f]{4}\d*)$/.exec(name);
  // A device tree fixes the numbers of a board's own buses.
  if (port && /\/pci\d/.test(device))
    return locationIdOf(`${port[1]}_${port[2]}`, stableLocation(sysfs, dirname(dirname(device))));
  const phy = /^(.*)\/mdio_bus\/(?:usb-\d+:\d+|[^/]*\.\d+\.auto[^/]*)\/[^/]*:([0-9a-f]+)$/.exec(device);
  return phy?.[1] ? locationIdOf(`phy_${phy[2]}`, stableLocation(sysfs, phy[1])) : undefined;
}

/** Numbers the chips of each series. An absent chip keeps its rank, so that no other chip takes over its topics. */
export class RankAssigner {
  /** By series: the `order` of the chip at each rank. */
  readonly #ordersBySeries = new Map<string, string[]>();

  /** Returns the chip's name and id. `isFree` says whether an id is unused by the chips that are present. */
  assign(numbering: Numbering, isFree: (id: string) => boolean): ReturnType<Numbering['identityAt']> {
    const orders = this.#ordersBySeries.get(numbering.series) ?? [];
    this.#ordersBySeries.set(numbering.series, orders);
    const earlierRank = orders.findIndex(
      (order, rank) => order === numbering.order && isFree(numbering.identityAt(rank).locationId),
    );
    return numbering.identityAt(earlierRank >= 0 ? earlierRank : orders.push(numbering.order) - 1);
  }
}

export const inStableOrder = (a: Numbering, b: Numbering): number =>
  Number(a.order > b.order) - Number(a.order < b.order) || a.kernelNumber - b.kernelNumber;

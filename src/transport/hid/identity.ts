import { slug } from '../../util/text.js';
import type { HidInfo } from './backend.js';

export type HidIdentity = Pick<HidInfo, 'vendorId' | 'productId' | 'location' | 'serial'>;

/** Reads the `uevent` file of a HID device in sysfs. */
export function parseHidUevent(uevent: string): HidIdentity | undefined {
  const entry = (name: string): string => new RegExp(`^HID_${name}=(.*)$`, 'm').exec(uevent)?.[1]?.trim() ?? '';
  const [, vendor, product] = /^[0-9a-f]+:([0-9a-f]+):([0-9a-f]+)$/i.exec(entry('ID')) ?? [];
  if (!vendor || !product) return undefined;
  return {
    vendorId: parseInt(vendor, 16),
    productId: parseInt(product, 16),
    location: slug(entry('PHYS').replace(/\/input\d+$/, '')) || 'virtual',
    serial: entry('UNIQ') || undefined,
  };
}

/** A HID device's discovered id, the same whether it is driven directly or read through hwmon. */
export function hidDeviceId(chip: string, { serial = '', location }: HidIdentity): string {
  const usable = /[1-9a-z]/i.test(serial);
  return `${chip}_${usable ? slug(serial).slice(0, 64) : location}`;
}

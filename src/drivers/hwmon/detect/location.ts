import { createHash } from 'node:crypto';
import { basename, dirname } from 'node:path/posix';
import type { SysfsBackend } from '../../../transport/sysfs/backend.js';
import { slug } from '../../../util/text.js';

type StablePart = (match: RegExpExecArray, peek: (file: string) => string) => string;

/** An adapter's name tells the buses of one controller apart, once the numbers that shift are taken out. */
function adapterName(name: string): string {
  return name.replace(/ (at|on) .*|i2c-\d+-|\b(smbus|adapter|chan_id)\b/gi, '');
}

/** Path segments that hold a number assigned at boot or plug-in, each with a function that gives its stable part. */
const unstableSegments: readonly (readonly [RegExp, StablePart])[] = [
  [/^\d+-([0-9a-f]{4})$/, ([, address = '']) => address.replace(/^00/, '')],
  [/^i2c-\d+$/, (_, peek) => adapterName(peek('name'))],
  [/^usb\d+$/, () => 'usb'],
  [/^\d+-(?:\d+\.)*(\d+)$/, ([, port = '']) => port],
  [/^\d+-[\d.]+:\d+\.(\d+)$/, ([, interfaceNumber]) => (interfaceNumber === '0' ? '' : `if${interfaceNumber}`)],
  [/^ata\d+$/, ([name], peek) => `ata${peek(`ata_port/${name}/port_no`)}`],
  [/^\d+:(\d+:\d+:\d+)$/, ([, unit = '']) => unit],
  [/^spi\d+\.(\d+)$/, ([, select]) => `cs${select}`],
  [/^(.+)\.\d+\.auto$/, ([, name = '']) => name],
  [/^[0-9A-F]{4}:[0-9A-F]{4}:[0-9A-F]{4}\.[0-9A-F]+$/, () => ''],
  [/^(hwmon|nvme|host|phy|spi|thermal_zone)\d*$|^(ieee80211|spi_master|thermal)$/, () => ''],
  [/^(target|port-|end_device-|expander-)[\d:]+$/, () => ''],
];

const pciAddress = /^[0-9a-f]{4,}:[0-9a-f]{2}:[0-9a-f]{2}\.[0-7]$/;

/** A device's location that survives a reboot: its nearest ancestor with a fixed name, and the path from there. */
export function stableLocation(sysfs: SysfsBackend, device: string): string {
  const steps: string[] = [];
  for (let path = device; ; path = dirname(path)) {
    const name = basename(path);
    const rule = unstableSegments.find(([pattern]) => pattern.test(name));
    const match = rule?.[0].exec(name);
    if (!rule || !match) {
      const anchor = pciAddress.test(name) ? `pci-${name}` : /^(class|devices|\.+)$/.test(name) ? 'virtual' : name;
      const words = [anchor, ...steps].map(slug);
      return words.filter((word, index) => word && !(index === 1 && word === words[0])).join('_');
    }
    steps.unshift(rule[1](match, (file) => sysfs.peek(`${path}/${file}`)?.trim() ?? ''));
  }
}

const maxIdLength = 100;

export const fingerprint = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 6);

/** The id of a chip by its name and location. One that is too long is cut, and ends in a hash. */
export function locationIdOf(name: string, location: string): string {
  const chip = slug(name) || 'hwmon';
  const id = location.startsWith(`${chip}_`) ? location : `${chip}_${location || 'virtual'}`;
  return id.length > maxIdLength ? `${id.slice(0, maxIdLength - 7)}_${fingerprint(id)}` : id;
}

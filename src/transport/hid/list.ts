import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { HidBackend, HidInfo } from './backend.js';
import { parseHidUevent } from './identity.js';

/** The listing is cached this long, so that the drivers of one scan share it. */
const cacheMs = 20;

type HidrawNode = Omit<HidInfo, 'hasHwmon'> & { folder: string };

function describeNode(classFolder: string, node: string): HidrawNode | undefined {
  try {
    const folder = realpathSync.native(join(classFolder, node, 'device'));
    const identity = parseHidUevent(readFileSync(join(folder, 'uevent'), 'utf8'));
    if (!identity) return undefined;
    return {
      ...identity,
      path: `/dev/${node}`,
      port: /\/(\d+-[\d.]+):\d+\.\d+\/[^/]+$/.exec(folder)?.[1] ?? identity.location,
      instance: basename(folder),
      folder,
    };
  } catch {
    return undefined; // Unplugged during the listing.
  }
}

/**
 * Lists hidraw nodes from sysfs. That touches no device and is cheap enough to repeat, and it leaves
 * node-hid and its system libraries unloaded on the many machines that have no USB supply.
 */
export function hidrawLister(sysfsRoot: string): HidBackend['list'] {
  const classFolder = join(sysfsRoot, 'class/hidraw');
  /** The nodes by inode, which changes at each replug. A keyboard is thus described once, and not at every scan. */
  let nodes = new Map<number, HidrawNode>();
  let listedAt = -Infinity;

  function refresh(): void {
    const before = nodes;
    nodes = new Map();
    for (const name of existsSync(classFolder) ? readdirSync(classFolder) : []) {
      const inode = statSync(`${classFolder}/${name}/device/uevent`, { throwIfNoEntry: false })?.ino ?? NaN;
      const known = before.get(inode);
      const node = known?.path === `/dev/${name}` ? known : describeNode(classFolder, name);
      if (node) nodes.set(inode, node);
    }
    listedAt = performance.now();
  }

  return (wanted) => {
    if (performance.now() - listedAt > cacheMs) refresh();
    const found = [...nodes.values()].filter(({ vendorId, productId }) => wanted(vendorId, productId));
    return Promise.resolve(found.map(({ folder, ...info }) => ({ ...info, hasHwmon: existsSync(`${folder}/hwmon`) })));
  };
}

import { existsSync, readdirSync, readFileSync, realpathSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { HidInfo } from './backend.js';
import { parseHidUevent } from './identity.js';

function describeNode(classDirectory: string, node: string): HidInfo | undefined {
  try {
    const directory = realpathSync.native(join(classDirectory, node, 'device'));
    const identity = parseHidUevent(readFileSync(join(directory, 'uevent'), 'utf8'));
    if (!identity) return undefined;
    return {
      ...identity,
      path: `/dev/${node}`,
      port: /\/(\d+-[\d.]+):\d+\.\d+\/[^/]+$/.exec(directory)?.[1] ?? identity.location,
      instance: basename(directory),
      hasHwmon: existsSync(join(directory, 'hwmon')),
    };
  } catch {
    return undefined; // Unplugged while we looked.
  }
}

/**
 * Lists hidraw nodes from sysfs. That touches no device and is cheap enough to repeat, and it leaves
 * node-hid and its system libraries unloaded on the many machines that have no USB supply.
 */
export function listHidraw(sysfsRoot: string): HidInfo[] {
  const classDirectory = join(sysfsRoot, 'class/hidraw');
  if (!existsSync(classDirectory)) return [];
  return readdirSync(classDirectory).flatMap((node) => describeNode(classDirectory, node) ?? []);
}

import { sensorTypes } from './types.js';

const channelFile = /^(temp|in|cpu|curr|power|energy|humidity|fan|freq|pwm|intrusion|extn)(\d{1,4})(?:_(\w+))?$/;

export const isChannelFile = (file: string): boolean => channelFile.test(file);

/** The files that share a stem, such as `temp3`. */
export interface FileGroup {
  prefix: string;
  number: number;
  stem: string;
  /** What follows the stem in each file's name. `pwm1` itself is the empty item. */
  items: Set<string>;
}

/** Groups a chip's channel files by stem. The groups are in the order of `sensorTypes`, then by number. */
export function groupFiles(files: readonly string[]): FileGroup[] {
  const groups = new Map<string, FileGroup>();
  for (const file of files) {
    const [, prefix, number, item = ''] = channelFile.exec(file) ?? [];
    if (!prefix) continue;
    const stem = `${prefix}${number}`;
    const group = groups.get(stem) ?? { prefix, number: Number(number), stem, items: new Set() };
    groups.set(stem, group);
    group.items.add(item);
  }
  const order = [...Object.keys(sensorTypes), 'pwm', 'intrusion', 'extn'];
  return [...groups.values()].sort((a, b) => order.indexOf(a.prefix) - order.indexOf(b.prefix) || a.number - b.number);
}

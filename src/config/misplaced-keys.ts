import { drivers } from '../drivers/index.js';
import { childrenOf, type Node } from '../schema/field.js';

/** What people call a kind of device, with its driver if there is only one. */
const deviceWords = new Map<string, string | undefined>([
  ...drivers.map(({ name }) => [name, name] as const),
  ['ups', 'nut'],
  ['bmc', 'ipmi'],
  ...['psu', 'gpu', 'sensors', 'fans'].map((word) => [word, undefined] as const),
]);

/** For a device that is written at the top level. */
export function deviceAdvice(key: string, value: Node): string | undefined {
  const word = key.toLowerCase();
  const driver = deviceWords.get(word);
  if (driver) return `a device is listed under devices, as in "devices: { ${word}: { driver: ${driver} } }"`;
  const isDevice = deviceWords.has(word) || childrenOf(value).has('driver');
  return isDevice ? 'a device is listed under devices, with its driver and its other keys' : undefined;
}

export const portAdvice = (key: string): string | undefined =>
  key.toLowerCase() === 'port' ? 'the port is part of url, as in mqtt://broker:1883' : undefined;

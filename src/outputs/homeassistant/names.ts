import type { Device } from '../../core/devices/device.js';
import { slug } from '../../util/text.js';

const objectWords = (text: string): string => slug(text.replaceAll('-', ' '));

export const hostName = (host: string): string => host.replaceAll('_', ' ');

/** Many hosts have the same chips, and people give them the same names, so a name starts with the host's. */
export function deviceName(host: string, { name, identity }: Device): string {
  const saysHost = `_${objectWords(identity.options.name ?? '')}_`.includes(`_${objectWords(host)}_`);
  return saysHost ? name : `${hostName(host)} ${name}`;
}

/** The shortest of the things that a device is called, for its entity ids: `cpu`, `psu`. */
export function shortName({ id, identity, description, nameSuffix }: Device): string {
  const own = identity.options.name ?? `${description?.shortName ?? description?.name ?? ''} ${nameSuffix ?? ''}`;
  const [shortest = id] = [objectWords(own), identity.discovery ? '' : objectWords(id)]
    .filter(Boolean)
    .sort((a, b) => a.length - b.length);
  return shortest;
}

/** Suggests `sensor.nas_cpu_temperature`, by the keys of old and of new releases. Only a new entity takes it. */
export function entityId(platform: string, host: string, device: string, label: string, fallback: string): object {
  const start = `_${device}_`.startsWith(`_${objectWords(host)}_`) ? device : `${host} ${device}`;
  const object_id = objectWords(`${start} ${objectWords(label) || fallback}`).replace(
    /(^|_)([a-z]+)_\2(?=_|$)/,
    '$1$2',
  );
  return { object_id, default_entity_id: `${platform}.${object_id}` };
}

import type { Device } from '../../core/devices/device.js';
import { slug } from '../../util/text.js';

const toObjectId = (text: string): string => slug(text.replaceAll('-', ' '));

export const hostName = (host: string): string => host.replaceAll('_', ' ');

/** A device's name starts with the host's, because many hosts have devices of the same name. */
export function deviceName(host: string, { name, identity }: Device): string {
  const includesHost = `_${toObjectId(identity.options.name ?? '')}_`.includes(`_${toObjectId(host)}_`);
  return includesHost ? name : `${hostName(host)} ${name}`;
}

/** The shorter of a device's name and its configured id, for its entity ids: `cpu`, `psu`. */
export function shortName({ id, identity, description, nameSuffix }: Device): string {
  const name = identity.options.name ?? `${description?.shortName ?? description?.name ?? ''} ${nameSuffix ?? ''}`;
  const candidates = [toObjectId(name), identity.discovery ? '' : toObjectId(id)].filter(Boolean);
  return candidates.sort((a, b) => a.length - b.length)[0] ?? id;
}

/** Suggests an id such as `sensor.nas_cpu_temperature` for a new entity, to both old and new Home Assistant. */
export function entityId(platform: string, host: string, device: string, label: string, fallback: string): object {
  const prefix = `_${device}_`.startsWith(`_${toObjectId(host)}_`) ? device : `${host} ${device}`;
  const repeatedWord = /(^|_)([a-z]+)_\2(?=_|$)/;
  const object_id = toObjectId(`${prefix} ${toObjectId(label) || fallback}`).replace(repeatedWord, '$1$2');
  return { object_id, default_entity_id: `${platform}.${object_id}` };
}

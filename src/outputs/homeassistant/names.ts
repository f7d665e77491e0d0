import type { Device } from '../../core/devices/device.js';
import { slug } from '../../util/text.js';
import { summaryEntityNames } from './summary.js';

const toObjectId = (text: string): string => slug(text.replaceAll('-', ' '));

export const hostName = (host: string): string => host.replaceAll('_', ' ');

/** A device's name starts with the host's, because many hosts have devices of the same name. */
export function deviceName(host: string, { name, identity }: Device): string {
  const includesHost = `_${toObjectId(identity.options.name ?? '')}_`.includes(`_${toObjectId(host)}_`);
  return includesHost ? name : `${hostName(host)} ${name}`;
}

/** What a device is called inside the names of its entities: `CPU`, `Drive 001A`. */
function titleOf({ id, identity, description, nameSuffix }: Device): string {
  const title = identity.options.name ?? description?.shortName ?? description?.name ?? id;
  return nameSuffix ? `${title} ${nameSuffix}` : title;
}

/** A capitalised ordinary word, unlike `CPU`, `SoC`, `Wi-Fi` or a rail such as `Vcore`. */
const ordinaryWord = /^(?!V(?!oltage))[A-Z][a-z]+\b(?!-[A-Z])/;

/** An entity's name on the machine's device, which must say which part it belongs to: `Mainboard fan 1 speed`. */
export function nameInMachine(device: Device, label: string): string {
  const title = titleOf(device);
  const words = ` ${label.toLowerCase()} `;
  const namesPart = [title, title.replace(/s$/, '')].some((each) => words.includes(` ${each.toLowerCase()} `));
  const name = namesPart ? label : `${title} ${label.replace(ordinaryWord, (word) => word.toLowerCase())}`;
  return summaryEntityNames.has(name) ? `${name} (${device.description?.details?.chip ?? device.id})` : name;
}

/** An entity's name on its own device. Home Assistant puts the device's name in front, so that is not repeated. */
export function nameInDevice(device: Device, label: string): string {
  const title = `${titleOf(device)} `;
  const rest = label.startsWith(title) ? label.slice(title.length) : '';
  if (!device.name.startsWith(title) || !/^[a-z]/.test(rest)) return label;
  const name = rest.charAt(0).toUpperCase() + rest.slice(1);
  return device.liveChannels.some(({ channel }) => channel.label === name) ? label : name;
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

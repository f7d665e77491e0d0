import { Rig } from '../../support/rig.js';

/** Records what reaches a simulated chip: `reads` holds file names, `writes` lines such as `pwm1=128`. */
export function observe(chip) {
  const seen = { reads: [], writes: [] };
  chip.onRead = (file) => seen.reads.push(file);
  chip.onWrite = (file, text) => seen.writes.push(`${file}=${text}`);
  return { ...seen, count: (file) => seen.reads.filter((read) => read === file).length };
}

/** Starts a bridge on one chip with these files, listed as `chip`. `prepare` gets the chip before the start. */
export async function startChip(files, { listing = {}, writable, prepare, device = 'platform/example.0' } = {}) {
  const rig = new Rig();
  const chip = rig.hardware.sysfs.add({ device, files: { name: 'example', ...files }, writable });
  prepare?.(chip);
  const seen = observe(chip);
  await rig.start({ devices: { chip: { driver: 'hwmon', chip: chip.get('name'), ...listing } } });
  return { rig, chip, ...seen };
}

/** The ids of the devices that are online. */
export function onlineIds(rig) {
  const statuses = [...rig.broker.retained].filter(([, payload]) => payload === 'online');
  return statuses.flatMap(([topic]) => /^hwmon2mqtt\/test\/([^/]+)\/status$/.exec(topic)?.[1] ?? []).sort();
}

/** A device's Home Assistant entities, by the key of their state topic. */
export function entities(rig, device) {
  const components = Object.values(rig.discovery(device).components).filter(({ state_topic }) => state_topic);
  return Object.fromEntries(components.map((entity) => [entity.state_topic.split('/').slice(3).join('/'), entity]));
}

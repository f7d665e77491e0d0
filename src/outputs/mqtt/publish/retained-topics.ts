import type { IPublishPacket } from 'mqtt';
import { kinds } from '../../../model/channel.js';
import { isRecord, parseJson } from '../../../util/json.js';
import { sleep } from '../../../util/time.js';
import { emptied } from '../../homeassistant/announcer.js';
import type { Topics } from '../../topics.js';
import type { Link } from '../wire/link.js';

/** MQTT marks no end to retained messages, so a pause is taken for it. */
const quietMs = 40;

/** aedes replays a message at every second turn of its event loop and answers at each, so three answers outlast a gap. */
async function outlastGap(link: Link): Promise<void> {
  for (let answers = 0; answers < 3; answers++) if (!(await link.roundTrip(10_000))) return;
}

export const hiddenRetained =
  'the broker does not replay retained messages to a wildcard (RabbitMQ is known for it), so a removed device is not ' +
  'cleaned up until "hwmon2mqtt forget" names it, and a Home Assistant that restarts depends on its birth message';

/** What the broker retains for one device. */
export interface Leftover {
  /** Payloads by the topic's part below the device's. */
  topics: Map<string, string>;
  discovery?: string;
}

export type Leftovers = Map<string, Leftover>;

export function infoIn({ topics }: Leftover): Record<string, unknown> {
  const info = parseJson(topics.get('info') ?? '');
  return isRecord(info) ? info : {};
}

/** Adds to `leftovers` what the broker replays during `read`. Commands are left out. */
async function collect(
  link: Link,
  topics: Topics,
  leftovers: Leftovers,
  read: (replays: () => number) => Promise<unknown>,
): Promise<Leftovers> {
  let replays = 0;
  const note = (topic: string, payload: Buffer, { retain }: IPublishPacket): void => {
    const split = topics.split(topic);
    const device = split?.device ?? topics.discovered(topic);
    if (!retain || device === undefined || /^set(\/|$)/.test(split?.below ?? '')) return;
    replays++;
    const leftover = leftovers.get(device) ?? { topics: new Map<string, string>() };
    leftovers.set(device, leftover);
    if (split) leftover.topics.set(split.below, payload.toString());
    else leftover.discovery = payload.toString();
  };
  link.client.on('message', note);
  await read(() => replays);
  link.client.off('message', note);
  return leftovers;
}

/**
 * Reads back what the broker retains for this host, by device. The broker is thus the record of what was
 * published, and cleaning up needs no saved state. The filters leave out commands, which would arrive twice.
 */
export function readLeftovers(link: Link, topics: Topics): Promise<Leftovers> {
  const own = ['status', 'info', ...Object.keys(kinds).map((kind) => `${kind}/+`)].map((below) =>
    topics.of('+', below),
  );
  const discovery = [topics.discovery('+')];
  return collect(link, topics, new Map(), async (replays) => {
    await Promise.all([link.subscribe(own), link.subscribe(discovery)]);
    for (let before = -1; before !== replays() && link.open;) {
      before = replays();
      await Promise.all([sleep(quietMs), outlastGap(link)]);
    }
    await link.unsubscribe([...own, ...discovery]);
  });
}

/** The same for a broker that replays only a topic that is named. A device's `info` names its channels. */
export async function readLeftoversOf(link: Link, topics: Topics, ids: Iterable<string>): Promise<Leftovers> {
  const leftovers: Leftovers = new Map();
  const keysOf = (part: unknown): string[] => (isRecord(part) ? Object.keys(part) : []);
  const ask = (names: string[]) =>
    collect(link, topics, leftovers, () => Promise.all([link.subscribe(names), link.unsubscribe(names)]));
  for (const id of ids) {
    await ask([topics.of(id, 'status'), topics.of(id, 'info'), topics.discovery(id)]);
    const { channels, settings } = infoIn(leftovers.get(id) ?? { topics: new Map() });
    const keys = [...keysOf(channels), ...keysOf(settings).map((name) => `setting/${name}`)].filter((key) =>
      /^[a-z_]+\/[a-z0-9_-]+$/.test(key),
    );
    if (keys.length > 0) await ask(keys.map((key) => topics.of(id, key)));
  }
  return leftovers;
}

/** Removes a device's entities. */
export function withdraw(link: Link, topics: Topics, device: string, leftover: Leftover): void {
  if (leftover.discovery === undefined) return;
  const topic = topics.discovery(device);
  link.publish(topic, '');
  // Home Assistant 2024.11 ignores the empty message on a topic with a node id, and needs each component named.
  const componentsRemoved = emptied(leftover.discovery);
  if (componentsRemoved) link.publish(topic, componentsRemoved, false);
  leftover.discovery = undefined;
}

/** Removes a device's entities, then its topics. */
export function erase(link: Link, topics: Topics, device: string, leftover: Leftover): void {
  withdraw(link, topics, device, leftover);
  for (const below of leftover.topics.keys()) link.publish(topics.of(device, below), '');
}

/** Erases every trace of this host. */
export function eraseAll(link: Link, topics: Topics, leftovers: Leftovers): void {
  for (const [id, leftover] of leftovers) erase(link, topics, id, leftover);
  link.publish(topics.status, '');
}

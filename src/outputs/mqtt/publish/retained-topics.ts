import type { IPublishPacket } from 'mqtt';
import { kinds } from '../../../model/channel.js';
import { unlessAddon } from '../../../util/advice.js';
import { isRecord, parseJson } from '../../../util/json.js';
import { sleep } from '../../../util/time.js';
import { withComponentsRemoved } from '../../homeassistant/announcer.js';
import type { Topics } from '../../topics.js';
import { readRetainedPayloads } from '../wire/await-messages.js';
import type { Link } from '../wire/link.js';

/** MQTT does not mark the end of the retained messages, so a pause of this length counts as the end. */
const quietMs = 40;

/** Plain aedes, as in Node-RED, replays at every second turn and answers at each, so 3 round trips span a gap. */
async function waitOutReplayGap(link: Link): Promise<void> {
  for (let answers = 0; answers < 3; answers++) if (!(await link.roundTrip())) return;
}

export const hiddenRetainedWarning = (): string =>
  'the broker does not replay retained messages to a wildcard (RabbitMQ is known for it), so a removed device is not ' +
  `cleaned up${unlessAddon(' until "hwmon2mqtt forget" names it')}, ` +
  'and a Home Assistant that restarts depends on its birth message';

/** What the broker retains for one device. */
export interface RetainedTopics {
  /** Payloads by subtopic, such as `voltage/12v`. */
  payloads: Map<string, string>;
  discovery?: string;
}

export type RetainedByDevice = Map<string, RetainedTopics>;

export function retainedInfo({ payloads }: RetainedTopics): Record<string, unknown> {
  const info = parseJson(payloads.get('info') ?? '');
  return isRecord(info) ? info : {};
}

/** Adds to `byDevice` what the broker replays during `read`. Commands are left out. */
async function collectRetained(link: Link, topics: Topics, byDevice: RetainedByDevice, read: () => Promise<unknown>) {
  const onMessage = (topic: string, payload: Buffer, { retain }: IPublishPacket): void => {
    const { device = topics.deviceOfDiscovery(topic), subtopic } = topics.split(topic) ?? {};
    if (!retain || device === undefined || /^set(\/|$)/.test(subtopic ?? '')) return;
    const retained = byDevice.get(device) ?? { payloads: new Map<string, string>() };
    byDevice.set(device, retained);
    if (subtopic) retained.payloads.set(subtopic, payload.toString());
    else retained.discovery = payload.toString();
  };
  link.client.on('message', onMessage);
  await read();
  link.client.off('message', onMessage);
  return byDevice;
}

/**
 * Reads what the broker retains for this host, by device. This shows what earlier runs published, so cleaning up needs
 * no saved state. The filters leave out commands, which would otherwise arrive twice.
 */
export function readRetainedTopics(link: Link, topics: Topics): Promise<RetainedByDevice> {
  const subtopics = ['status', 'info', ...Object.keys(kinds).map((kind) => `${kind}/+`)];
  const deviceFilters = subtopics.map((subtopic) => topics.of('+', subtopic));
  const discovery = [topics.discovery('+')];
  const byDevice: RetainedByDevice = new Map();
  const replays = () =>
    [...byDevice.values()].reduce((sum, one) => sum + one.payloads.size + (one.discovery ? 1 : 0), 0);
  return collectRetained(link, topics, byDevice, async () => {
    await Promise.all([link.subscribe(deviceFilters), link.subscribe(discovery)]);
    for (let before = -1; before !== replays() && link.open;) {
      before = replays();
      await Promise.all([sleep(quietMs), waitOutReplayGap(link)]);
    }
    await link.unsubscribe([...deviceFilters, ...discovery]);
  });
}

/** Like `readRetainedTopics`, for a broker that replays nothing to a wildcard. `info` lists a device's channels. */
export async function readRetainedTopicsByName(link: Link, topics: Topics, ids: Iterable<string>) {
  const byDevice: RetainedByDevice = new Map();
  const keysOf = (part: unknown): string[] => (isRecord(part) ? Object.keys(part) : []);
  const readByName = (names: string[]) =>
    collectRetained(link, topics, byDevice, () => Promise.all([link.subscribe(names), link.unsubscribe(names)]));
  for (const id of ids) {
    await readByName([topics.of(id, 'status'), topics.of(id, 'info'), topics.discovery(id)]);
    const { channels, settings } = retainedInfo(byDevice.get(id) ?? { payloads: new Map() });
    const listed = [...keysOf(channels), ...keysOf(settings).map((name) => `setting/${name}`)];
    const keys = listed.filter((key) => /^[a-z_]+\/[a-z0-9_-]+$/.test(key));
    if (keys.length > 0) await readByName(keys.map((key) => topics.of(id, key)));
  }
  return byDevice;
}

/** Removes a device's entities from Home Assistant. */
export function removeEntities(link: Link, topics: Topics, device: string, retained: RetainedTopics): void {
  if (retained.discovery === undefined) return;
  const topic = topics.discovery(device);
  link.publish(topic, '');
  // Home Assistant 2024.11 ignores the empty message on a topic with a node id, and needs each component named.
  const componentsRemoved = withComponentsRemoved(retained.discovery);
  if (componentsRemoved) link.publish(topic, componentsRemoved, false);
  retained.discovery = undefined;
}

/** Removes a device's entities, then its topics. */
export function eraseDevice(link: Link, topics: Topics, device: string, retained: RetainedTopics): void {
  removeEntities(link, topics, device, retained);
  for (const subtopic of retained.payloads.keys()) link.publish(topics.of(device, subtopic), '');
}

/** Erases the given devices and the bridge's own topics. An optional one may be forbidden, so it is looked for first. */
export async function eraseAll(link: Link, topics: Topics, byDevice: RetainedByDevice): Promise<void> {
  const optional = await readRetainedPayloads(link, topics.optional, 300);
  for (const [id, retained] of byDevice) eraseDevice(link, topics, id, retained);
  for (const topic of [topics.status, ...optional.keys()]) link.publish(topic, '');
}

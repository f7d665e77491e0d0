import type { Config } from '../../../../config/schema.js';
import type { Device } from '../../../../core/devices/device.js';
import { resourceLimits } from '../../../../model/resource-limits.js';
import { deviceInfo } from '../../../device-info.js';
import { bridgeDiscovery, deviceDiscovery } from '../../../homeassistant/discovery.js';
import { bridgeId, Topics } from '../../../topics.js';
import { readRetainedTopics } from '../../publish/retained-topics.js';
import { awaitMessages, readRetainedPayloads } from '../../wire/await-messages.js';
import { clientIdOf, randomSuffix, retainedWill, type Dialer } from '../../wire/dial.js';
import type { Link } from '../../wire/link.js';
import { closeLink, ProbeClient } from './probe-client.js';
import { refusals, explainWillRefusal } from './refusals.js';

export interface ProbeResult {
  /** The size of the largest message that the devices need. */
  maxPayloadBytes: number;
  /** What the broker refuses to do, and how to fix that. */
  refusal?: string;
  /** That the ACL lacks the summary's topic, and how to fix that. All else works without it. */
  summaryRefusal?: string;
  /** What could not be tried, and why. */
  untried?: string;
  /** The broker replays a retained message only to a subscription without wildcards. */
  hidesRetained?: boolean;
}

/** Subscribers to readings already treat this payload as "no value". */
const noValue = 'None';

/** The timeout for a message that a working broker may also not send. */
const shortTimeoutMs = 300;

class BrokerRefusal extends Error {}

/**
 * Tries each thing that the bridge needs from a broker, with one writing and one reading connection. Its topics are
 * ones that an ACL for the bridge allows and that no device uses. Only the marker topic is retained, and the writer's
 * will erases it, so nothing is left even if this process is killed.
 */
class BrokerProbe {
  readonly #name = `check-${randomSuffix()}`;
  readonly #markerTopic: string;
  readonly #subscribed = new Set<string>();

  constructor(
    private readonly topics: Topics,
    private readonly client: ProbeClient,
    private readonly reader: Link,
    private readonly result: ProbeResult,
  ) {
    this.#markerTopic = this.#probeTopic('text');
  }

  async run(kinds: Set<string>, discoveryEnabled: boolean): Promise<void> {
    const writer = await this.#connectWithWill();
    if (!(await this.reader.roundTrip())) {
      this.result.untried = 'the broker allows this user one connection at a time, so nothing but the login was tried';
      return;
    }
    try {
      await this.#retainAndReadBack(writer);
      await this.#sendReadings(writer, kinds);
      await this.#sendDescription(writer, this.result.maxPayloadBytes, discoveryEnabled);
      await this.#triggerWill(writer);
    } finally {
      // Erase the marker explicitly, because not every broker retains a will.
      (writer.open ? writer : this.reader).publish(this.#markerTopic, '');
    }
    await this.#sendCommand();
  }

  async #connectWithWill(): Promise<Link> {
    const will = retainedWill(this.#markerTopic, '');
    // A second try keeps a passing fault from being taken for a refusal.
    const link = (await this.client.tryConnect({ will })) ?? (await this.client.tryConnect({ will }));
    if (link) return link;
    throw new BrokerRefusal(await explainWillRefusal(this.client, will, `${this.topics.base}/#`));
  }

  async #retainAndReadBack(writer: Link): Promise<void> {
    const marker = this.#markerTopic;
    if (!(await this.#isDelivered(writer, marker, noValue, true))) {
      const mayWrite = await this.client.mayWrite(marker, noValue);
      const effect = mayWrite ? 'commands and clean-up fail' : 'readings or commands are lost';
      throw new BrokerRefusal(refusals.forbidden(`${this.topics.base}/#`, mayWrite, effect));
    }
    const wildcard = this.topics.of('+', `text/${this.#name}`);
    if ((await awaitMessages(writer, [marker], () => writer.subscribe([wildcard]))).size > 0) return;
    if ((await readRetainedPayloads(writer, [marker])).size === 0) throw new BrokerRefusal(refusals.noRetain);
    this.result.hidesRetained = true;
  }

  /**
   * Users' automations subscribe to the readings, the status and the summary. So these get a test message only if
   * nothing else shows that they are allowed, and the message is empty, like those of a clean-up.
   */
  async #sendReadings(writer: Link, kinds: Set<string>): Promise<void> {
    const { topics } = this;
    // An ACL by kind would not list this topic.
    if (await this.#mayUse(`${topics.base}/${this.#name}`, shortTimeoutMs)) return;
    const retainedByDevice = await readRetainedTopics(writer, topics);
    const subtopics = [...retainedByDevice.values()].flatMap(({ payloads }) => [...payloads.keys()]);
    for (const kind of kinds) {
      if (kind === 'text' || subtopics.some((subtopic) => subtopic.startsWith(`${kind}/`))) continue;
      const filter = topics.of('+', `${kind}/+`);
      await this.#requireDelivery(writer, this.#probeTopic(kind), '', filter, 'those readings are lost');
    }
    if ((await readRetainedPayloads(writer, [topics.status], shortTimeoutMs)).size === 0)
      await this.#requireDelivery(writer, topics.status, '', topics.status, 'every entity stays unavailable');
    const { summary } = topics;
    if ((await readRetainedPayloads(writer, [summary], shortTimeoutMs)).size > 0) return;
    if ((await this.#mayUse(summary)) !== false) return;
    const mayWrite = await this.client.mayWrite(summary, '');
    this.result.summaryRefusal = refusals.forbidden(summary, mayWrite, "the machine's summary is lost");
  }

  /** Tries a topic on a new connection, which the broker may close for it. Undefined if it takes no such connection. */
  async #mayUse(topic: string, timeoutMs?: number): Promise<boolean | undefined> {
    const link = await this.client.tryConnect();
    if (!link) return undefined;
    await link.subscribe([topic]);
    const received = await awaitMessages(link, [topic], () => link.publish(topic, '', false), timeoutMs);
    await closeLink(link);
    return received.size > 0;
  }

  async #sendDescription(writer: Link, bytes: number, discoveryEnabled: boolean): Promise<void> {
    const { topics } = this;
    const topic = discoveryEnabled ? topics.discovery(this.#name) : this.#markerTopic;
    // Home Assistant accepts a device with no components, and creates nothing for it.
    const empty = { device: { identifiers: [this.#name] }, origin: { name: 'hwmon2mqtt' }, components: {} };
    const payload = discoveryEnabled ? JSON.stringify(empty) : noValue;
    if (discoveryEnabled)
      await this.#requireDelivery(writer, topic, payload, topics.discovery('+'), 'Home Assistant gets no entities');
    if (!(await this.#isDelivered(writer, topic, payload.padEnd(bytes))))
      throw new BrokerRefusal(refusals.tooLarge(bytes, !writer.open));
  }

  async #triggerWill(writer: Link): Promise<void> {
    const received = await awaitMessages(this.reader, [this.#markerTopic], () => writer.client.stream.destroy(), 5000);
    if (received.size === 0) throw new BrokerRefusal(refusals.willIsNotSent);
  }

  /** This step is last, because some brokers disconnect a client for a forbidden message. */
  async #sendCommand(): Promise<void> {
    const { reader, topics } = this;
    // No bridge of any release answers a command for an id that is too long.
    const topic = topics.of(this.#name.padEnd(resourceLimits.idLength + 1, '-'), 'set/check');
    const subscribed = await reader.subscribe([topics.commands]);
    if (subscribed && (await awaitMessages(reader, [topic], () => reader.publish(topic, noValue, false))).size > 0)
      return;
    if (!subscribed || (await this.client.mayWrite(topic, noValue)))
      throw new BrokerRefusal(refusals.forbidden(topics.commands, true, 'commands are lost'));
    this.result.untried = 'no command was tried, since this user cannot send one; the bridge itself has no need to';
  }

  async #requireDelivery(writer: Link, topic: string, payload: string, filter: string, effect: string): Promise<void> {
    if (await this.#isDelivered(writer, topic, payload)) return;
    throw new BrokerRefusal(refusals.forbidden(filter, await this.client.mayWrite(topic, payload), effect));
  }

  /** Whether a message gets from the writer to the reader. */
  async #isDelivered(writer: Link, topic: string, payload: string, retain = false): Promise<boolean> {
    // A second subscription would replay the retained message, which would be mistaken for the new one.
    if (!this.#subscribed.has(topic)) await this.reader.subscribe([topic]);
    this.#subscribed.add(topic);
    const received = await awaitMessages(this.reader, [topic], () => {
      writer.publish(topic, payload, retain);
      return writer.roundTrip();
    });
    return received.size > 0;
  }

  #probeTopic(kind: string): string {
    return this.topics.of(bridgeId, `${kind}/${this.#name}`);
  }
}

/** Tests what `devices` need from a broker, without disturbing a running bridge. Throws on a failed login or timeout. */
export async function probeBroker(config: Config, dialer: Dialer, devices: readonly Device[]): Promise<ProbeResult> {
  const topics = new Topics(config);
  const { enabled } = config.homeassistant;
  const kinds = new Set(devices.flatMap(({ liveChannels }) => liveChannels.map(({ channel }) => channel.kind)));
  const discovery = [bridgeDiscovery(topics, config), ...devices.map((one) => deviceDiscovery(one, topics, config))];
  const messages = [...devices.map((device) => deviceInfo(device)), ...(enabled ? discovery : [])];
  const sizes = messages.map((message) => Buffer.byteLength(JSON.stringify(message)));
  const result: ProbeResult = { maxPayloadBytes: Math.max(0, ...sizes) };
  const client = new ProbeClient(dialer, clientIdOf(config));
  const reader = await client.connect();
  try {
    await new BrokerProbe(topics, client, reader, result).run(kinds, enabled);
  } catch (error) {
    if (!(error instanceof BrokerRefusal)) throw error;
    // If the broker has stopped meanwhile, it refused nothing. Connecting again then throws the real error.
    if (!(await reader.roundTrip())) await client.connect();
    result.refusal = error.message;
  } finally {
    await client.closeAll();
  }
  if (client.timedOut) throw new Error(`${dialer.displayUrl} stopped answering during the trial; try again`);
  return result;
}

import type { Config } from '../../../../config/schema.js';
import { resourceLimits } from '../../../../model/resource-limits.js';
import { bridgeId, Topics } from '../../../topics.js';
import { clientIdOf, nonce, type Dialer } from '../../wire/dial.js';
import { hear, readRetained } from '../../wire/await-messages.js';
import { readLeftovers } from '../../publish/retained-topics.js';
import type { Link } from '../../wire/link.js';
import { willOn } from '../presence.js';
import type { Needs } from './needs.js';
import { refusals, whyWillIsRefused } from './refusals.js';
import { leave, Visitor } from './visitor.js';

export interface Proof {
  /** What the broker will not do, with the mend. */
  refusal?: string;
  /** What could not be tried, and why. */
  untried?: string;
  /** It replays a retained message only to a subscription that names its topic. */
  hidesRetained?: boolean;
}

/** What consumers of readings already take for "no value". */
const noValue = 'None';

/** The wait for a message whose absence blames nobody. */
const briefMs = 300;

class Refused extends Error {}

/**
 * One walk along the bridge's path, with a writer and a reader. Its topics lie where an ACL that suits the
 * bridge allows them and no device is. Only the mark is retained, and the writer's will
 * erases it, so nothing stays even if this process is killed.
 */
class Walk {
  readonly proof: Proof = {};
  readonly #name = `check-${nonce()}`;
  readonly #mark: string;
  readonly #subscribed = new Set<string>();

  constructor(
    private readonly topics: Topics,
    private readonly visitor: Visitor,
    private readonly reader: Link,
  ) {
    this.#mark = this.#own('text');
  }

  async run(needs: Needs, announces: boolean): Promise<void> {
    const writer = await this.#connectWithWill();
    if (!(await this.reader.roundTrip(10_000))) {
      this.proof.untried = 'the broker allows this user one connection at a time, so nothing but the login was tried';
      return;
    }
    try {
      await this.#retainAndReadBack(writer);
      await this.#sendReadings(writer, needs.kinds);
      await this.#sendDescription(writer, needs.mostBytes, announces);
      await this.#fireWill(writer);
    } finally {
      // Not every broker retains a will.
      (writer.open ? writer : this.reader).publish(this.#mark, '');
    }
    await this.#sendCommand();
  }

  async #connectWithWill(): Promise<Link> {
    const will = willOn(this.#mark, '');
    return this.visitor.connect({ will }).catch(async () => {
      throw new Refused(await whyWillIsRefused(this.visitor, will, `${this.topics.base}/#`));
    });
  }

  async #retainAndReadBack(writer: Link): Promise<void> {
    const mark = this.#mark;
    if (!(await this.#passes(writer, mark, noValue, true))) {
      const mayWrite = await this.visitor.mayWrite(mark, noValue);
      const effect = mayWrite ? 'commands and clean-up fail' : 'readings or commands are lost';
      throw new Refused(refusals.forbidden(`${this.topics.base}/#`, mayWrite, effect));
    }
    const wildcard = this.topics.of('+', `text/${this.#name}`);
    if ((await hear(writer, [mark], () => writer.subscribe([wildcard]))).size > 0) return;
    if ((await readRetained(writer, [mark])).size === 0) throw new Refused(refusals.noRetain);
    this.proof.hidesRetained = true;
  }

  /**
   * Users' flows listen to every reading of a kind, and to the status. So these get a message only if nothing else
   * shows that they are allowed, and then an empty one, which a clean-up sends too.
   */
  async #sendReadings(writer: Link, kinds: readonly string[]): Promise<void> {
    const { topics } = this;
    if (await this.#mayUseAnyTopic()) return;
    const held = [...(await readLeftovers(writer, topics)).values()].flatMap(({ topics }) => [...topics.keys()]);
    for (const kind of kinds) {
      if (kind === 'text' || held.some((below) => below.startsWith(`${kind}/`))) continue;
      await this.#require(writer, this.#own(kind), '', topics.of('+', `${kind}/+`), 'those readings are lost');
    }
    if ((await readRetained(writer, [topics.status], briefMs)).size === 0)
      await this.#require(writer, topics.status, '', topics.status, 'every entity stays unavailable');
  }

  /** Tries a topic that no list of kinds would name, on a connection that the broker may close for it. */
  async #mayUseAnyTopic(): Promise<boolean> {
    const topic = `${this.topics.base}/${this.#name}`;
    const link = await this.visitor.connect().catch(() => undefined);
    if (!link) return false;
    await link.subscribe([topic]);
    const heard = await hear(link, [topic], () => link.publish(topic, '', false), briefMs);
    await leave(link);
    return heard.size > 0;
  }

  async #sendDescription(writer: Link, bytes: number, announces: boolean): Promise<void> {
    const { topics } = this;
    const topic = announces ? topics.discovery(this.#name) : this.#mark;
    // Home Assistant accepts a device with no components, and makes nothing of it.
    const empty = { device: { identifiers: [this.#name] }, origin: { name: 'hwmon2mqtt' }, components: {} };
    const payload = announces ? JSON.stringify(empty) : noValue;
    if (announces)
      await this.#require(writer, topic, payload, topics.discovery('+'), 'Home Assistant gets no entities');
    if (!(await this.#passes(writer, topic, payload.padEnd(bytes))))
      throw new Refused(refusals.tooLarge(bytes, !writer.open));
  }

  async #fireWill(writer: Link): Promise<void> {
    const heard = await hear(this.reader, [this.#mark], () => writer.client.stream.destroy(), 5000);
    if (heard.size === 0) throw new Refused(refusals.willIsNotSent);
  }

  /** Last, since some brokers disconnect a client for a forbidden message. */
  async #sendCommand(): Promise<void> {
    const { reader, topics } = this;
    // No bridge of any release answers a command for an id that is too long.
    const topic = topics.of(this.#name.padEnd(resourceLimits.idLength + 1, '-'), 'set/check');
    const filter = topics.of('+', 'set/#');
    const listening = await reader.subscribe([filter]);
    if (listening && (await hear(reader, [topic], () => reader.publish(topic, noValue, false))).size > 0) return;
    if (!listening || (await this.visitor.mayWrite(topic, noValue)))
      throw new Refused(refusals.forbidden(filter, true, 'commands are lost'));
    this.proof.untried = 'no command was tried, since this user cannot send one; the bridge itself has no need to';
  }

  async #require(writer: Link, topic: string, payload: string, filter: string, effect: string): Promise<void> {
    if (await this.#passes(writer, topic, payload)) return;
    throw new Refused(refusals.forbidden(filter, await this.visitor.mayWrite(topic, payload), effect));
  }

  /** Whether a message gets from the writer to the reader. */
  async #passes(writer: Link, topic: string, payload: string, retain = false): Promise<boolean> {
    await this.#listen(topic);
    const heard = await hear(this.reader, [topic], () => {
      writer.publish(topic, payload, retain);
      return writer.roundTrip(10_000);
    });
    return heard.size > 0;
  }

  /** Once only, since a replayed message would pass for a live one. */
  async #listen(topic: string): Promise<void> {
    if (!this.#subscribed.has(topic)) await this.reader.subscribe([topic]);
    this.#subscribed.add(topic);
  }

  #own(kind: string): string {
    return this.topics.of(bridgeId, `${kind}/${this.#name}`);
  }
}

/** Tries all that the bridge asks of a broker, and disturbs no bridge that runs. Throws if it cannot log in. */
export async function proveBroker(config: Config, dialer: Dialer, needs: Needs): Promise<Proof> {
  const visitor = new Visitor(dialer, clientIdOf(config));
  const reader = await visitor.connect();
  const walk = new Walk(new Topics(config), visitor, reader);
  try {
    await walk.run(needs, config.homeassistant.enabled);
    return walk.proof;
  } catch (error) {
    if (!(error instanceof Refused)) throw error;
    // A broker that has stopped meanwhile refused nothing, and this throws.
    if (!(await reader.roundTrip(10_000))) await visitor.connect();
    return { ...walk.proof, refusal: error.message };
  } finally {
    await visitor.leave();
  }
}

import { withTimeout } from '../../../../util/time.js';
import { connectOnce, disconnect, type ClientOptions, type Dialer } from '../../wire/dial.js';
import { Link } from '../../wire/link.js';

/** MQTT 5's reason code. */
const notAuthorized = 0x87;

/** Short-lived connections to one broker, each under a client id of its own. */
export class Visitor {
  readonly #links: Link[] = [];

  constructor(
    private readonly dialer: Dialer,
    private readonly clientId: string,
  ) {}

  async connect(options: ClientOptions = {}): Promise<Link> {
    const link = new Link(await connectOnce(this.dialer, this.clientId, options));
    this.#links.push(link);
    return link;
  }

  /** Whether the broker takes a connection with these options. */
  admits(options: ClientOptions): Promise<boolean> {
    return this.connect(options).then(
      (link) => leave(link).then(() => true),
      () => false,
    );
  }

  /** MQTT 3.1.1 drops a forbidden message without a word, but MQTT 5 says so. Undefined if the broker does not tell. */
  async mayWrite(topic: string, payload: string): Promise<boolean | undefined> {
    const link = await this.connect({ protocolVersion: 5 }).catch(() => undefined);
    if (!link) return undefined;
    const answer = new Promise<boolean | undefined>((resolve) => {
      link.client.once('close', () => resolve(undefined));
      link.client.publish(topic, payload, { qos: 1 }, (error) => {
        if (!error) resolve(true);
        else resolve('code' in error && error.code === notAuthorized ? false : undefined);
      });
    });
    return withTimeout(5000, answer, undefined);
  }

  async leave(): Promise<void> {
    await Promise.all(this.#links.map(leave));
  }
}

export async function leave(link: Link): Promise<void> {
  if (await link.roundTrip(5000)) await withTimeout(2000, disconnect(link.client), undefined);
  link.client.end(true);
}

import { withTimeout } from '../../../../util/time.js';
import { connectOnce, disconnect, isTimeout, type ClientOptions, type Dialer } from '../../wire/dial.js';
import { Link } from '../../wire/link.js';

/** MQTT 5's reason code. */
const notAuthorized = 0x87;

/** Opens the short-lived connections of a broker probe, each with a different client id. */
export class ProbeClient {
  readonly #links: Link[] = [];

  constructor(
    private readonly dialer: Dialer,
    private readonly clientId: string,
  ) {}

  get timedOut(): boolean {
    return this.#links.some(({ timedOut }) => timedOut);
  }

  async connect(options: ClientOptions = {}): Promise<Link> {
    const link = new Link(await connectOnce(this.dialer, this.clientId, options));
    this.#links.push(link);
    return link;
  }

  /** Undefined if the broker refuses the connection. A timeout is no refusal, so it is thrown. */
  tryConnect(options: ClientOptions = {}): Promise<Link | undefined> {
    return this.connect(options).catch((error: Error) => (isTimeout(error.cause) ? Promise.reject(error) : undefined));
  }

  /** Asks over MQTT 5, which reports a forbidden publish, unlike 3.1.1. Undefined if the broker does not say. */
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

  async closeAll(): Promise<void> {
    await Promise.all(this.#links.map(closeLink));
  }
}

export async function closeLink(link: Link): Promise<void> {
  if (await withTimeout(5000, link.roundTrip(), false)) await withTimeout(2000, disconnect(link.client), undefined);
  link.client.end(true);
}

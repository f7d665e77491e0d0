import type { Log } from '../../../util/log.js';
import { awaitMessages } from '../wire/await-messages.js';
import type { Link } from '../wire/link.js';

/** A retained topic that the ACL of an earlier release lacks. If the broker refuses it, that is only logged. */
export class OptionalTopic {
  #payload: string | undefined;
  #isSent = false;
  #state: 'untried' | 'trying' | 'tried' | 'withheld' = 'untried';
  #hangUps = 0;

  constructor(
    readonly topic: string,
    private readonly log: Log,
  ) {}

  /** Makes the next `send` publish, a new payload or the last one again. */
  reset(payload = this.#payload): void {
    this.#payload = payload;
    this.#isSent = false;
  }

  send(link: Link): void {
    if (this.#payload === undefined || this.#isSent) return;
    if (this.#state === 'untried') void this.#try(link);
    else if (this.#state === 'tried') this.#publish(link);
  }

  #publish(link: Link): void {
    link.publish(this.topic, this.#payload ?? '');
    this.#isSent = true;
  }

  /** Most brokers drop a forbidden message. Some disconnect, and after the second time they are not sent it again. */
  async #try(link: Link): Promise<void> {
    const { topic } = this;
    this.#state = 'trying';
    await link.subscribe([topic]);
    const wasOpen = await link.roundTrip();
    const echoes = await awaitMessages(link, [topic], () => this.#publish(link));
    if (link.open || echoes.size > 0) this.#state = 'tried';
    else this.#state = wasOpen && !link.timedOut && ++this.#hangUps === 2 ? 'withheld' : 'untried';
    if (this.#state === 'untried') return;
    const fix = `allow that in its ACL (Mosquitto: topic write ${topic})${link.open ? '' : ', and restart the bridge'}`;
    if (echoes.size === 0) this.log.warn(`the broker does not let this user write ${topic}; ${fix}`);
    this.send(link);
    await link.unsubscribe([topic]);
  }
}

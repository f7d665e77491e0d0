import type { Log } from '../../../util/log.js';
import { awaitMessages } from '../wire/await-messages.js';
import type { Link } from '../wire/link.js';

/** A retained topic that the ACL of an earlier release lacks. If the broker refuses it, that is only logged. */
export class OptionalTopic {
  payload = '';
  #sent: string | undefined;
  #state: 'untried' | 'trying' | 'tried' | 'withheld' = 'untried';
  #hangUps = 0;

  constructor(
    private readonly topic: string,
    private readonly log: Log,
  ) {}

  reset(): void {
    this.#sent = undefined;
  }

  send(link: Link): void {
    if (this.#state === 'untried') void this.#try(link);
    if (this.#state === 'tried' && this.payload !== this.#sent) link.publish(this.topic, (this.#sent = this.payload));
  }

  /** Most brokers drop a forbidden message. Some disconnect, and after the second time they are not sent it again. */
  async #try(link: Link): Promise<void> {
    const { topic } = this;
    this.#state = 'trying';
    await link.subscribe([topic]);
    const wasOpen = await link.roundTrip();
    const echoes = await awaitMessages(link, [topic], () => link.publish(topic, (this.#sent = this.payload)));
    if (link.open || echoes.size > 0) this.#state = 'tried';
    else this.#state = wasOpen && !link.timedOut && ++this.#hangUps === 2 ? 'withheld' : 'untried';
    if (this.#state === 'untried') return;
    const fix = `allow that in its ACL (Mosquitto: topic write ${topic})${link.open ? '' : ', and restart the bridge'}`;
    if (echoes.size === 0) this.log.warn(`the broker does not let this user write ${topic}; ${fix}`);
    this.send(link);
    await link.unsubscribe([topic]);
  }
}

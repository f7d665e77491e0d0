import type { AlertEvent, AlertStore } from '../../../core/alerts/store.js';
import type { Link } from '../wire/link.js';

const maxInFlight = 20;

/** Sends alert events at QoS 1, oldest first. Each stays saved until the broker has acknowledged it. */
export class AlertSender {
  readonly #inFlight = new Set<AlertEvent>();

  constructor(
    private readonly store: AlertStore,
    private readonly topic: string,
  ) {}

  send(link: Link): void {
    for (const event of this.store.undelivered) {
      if (this.#inFlight.size >= maxInFlight) return;
      if (this.#inFlight.has(event)) continue;
      this.#inFlight.add(event);
      link.publishAtLeastOnce(this.topic, JSON.stringify(event), () => {
        this.#inFlight.delete(event);
        this.store.acknowledge(event);
        if (link.open) this.send(link);
      });
    }
  }

  connect(): void {
    this.store.setBrokerConnected(true);
  }

  disconnect(): void {
    this.store.setBrokerConnected(false);
    this.#inFlight.clear();
  }
}

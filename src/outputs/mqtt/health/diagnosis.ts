import { FaultLog } from '../../../util/log.js';
import { Backoff } from '../../../util/time.js';
import type { MqttContext } from '../context.js';
import type { Dialer } from '../wire/dial.js';

/** Finds and remembers what the broker refuses. It outlasts a connection, since some brokers refuse by hanging up. */
export class Diagnosis {
  /** What the broker refuses to do, and how to fix that. */
  refusal: string | undefined;
  /** A probe opens extra connections, so its result is kept until this time, for longer after each probe. */
  nextProbeAt = 0;
  readonly #fault: FaultLog;
  readonly #retry = new Backoff(15_000, 600_000);
  #probed = Promise.resolve<string | undefined>(undefined);

  constructor(
    private readonly context: MqttContext,
    private readonly node: () => Dialer,
  ) {
    this.#fault = new FaultLog(context.log);
  }

  /** A probe that cannot connect or times out finds no refusal. The connection reports such faults itself. */
  probe(): Promise<string | undefined> {
    if (performance.now() < this.nextProbeAt) return this.#probed;
    this.nextProbeAt = performance.now() + this.#retry.next();
    const [{ config, registry }, node] = [this.context, this.node()];
    return (this.#probed = import('./probe/broker-probe.js')
      .then(async ({ probeBroker }) => (await probeBroker(config, node, [...registry.devices.values()])).refusal)
      .catch(() => undefined));
  }

  /** Only a broker that `hungUp` is probed. If that finds a refusal, it is logged and the result is true. */
  async explainDisconnect(hungUp: boolean): Promise<boolean> {
    if (!hungUp) this.#reset();
    const refusal = hungUp && this.context.config.mqtt.url && (await this.probe());
    if (refusal) this.report(refusal);
    return Boolean(refusal);
  }

  report(refusal: string | undefined): void {
    if (refusal) return this.#fault.report((this.refusal = refusal));
    if (this.refusal) this.#reset();
    this.#retry.reset();
    this.#fault.end('the broker now passes everything on');
  }

  #reset(): void {
    this.refusal = undefined;
    this.nextProbeAt = 0;
  }
}

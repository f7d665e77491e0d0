import { isInput, type Channel, type Value } from '../../model/channel.js';
import { ipmiCommands } from '../../transport/ipmi/allowed-commands.js';
import { completion, type IpmiLink } from '../../transport/ipmi/link.js';
import { Backoff } from '../../util/time.js';
import type { SensorChannel } from './channels.js';
import { decodeSensorReading, decodeThresholds, type SensorRecord, type Thresholds } from './codec.js';

/** A sensor whose read takes this long to fail is retried less often. Some BMCs take five seconds per absent sensor. */
const slowMs = 1000;
const maxThresholdTries = 3;

/** Reads one of the BMC's sensors, and keeps its thresholds and whether it has ever answered. */
export class IpmiSensor {
  /** When the sensor may be read again, if its last read failed slowly. */
  retryAt: number | undefined;
  /** Counts the changes to `channels`. */
  revision = 0;
  readonly #backoff = new Backoff(5000, 600_000);
  #hasAnswered = false;
  #thresholds: Thresholds;
  #thresholdTries: number;

  constructor(
    private readonly record: SensorRecord,
    readonly outputs: readonly SensorChannel[],
  ) {
    this.#thresholds = record.thresholds;
    this.#thresholdTries = record.thresholds.some((raw) => raw !== undefined) ? maxThresholdTries : 0;
  }

  get channels(): Channel[] {
    return this.outputs.map((output) => {
      const limits = output.limits?.(this.#thresholds) ?? {};
      // An input is hidden by the core, after several polls without a value. Other channels are hidden here.
      const unanswered = { unconnected: true, ...(!isInput(output.channel) && { visibility: 'hidden' as const }) };
      const channel = { ...output.channel, ...(Object.keys(limits).length > 0 && { limits }) };
      return this.#hasAnswered ? channel : { ...channel, ...unanswered };
    });
  }

  async read(link: IpmiLink, readings: Map<string, Value>): Promise<void> {
    const { number, lun } = this.record;
    const started = performance.now();
    const { code, data } = await link.request(ipmiCommands.sensorReading, [number], lun);
    const reading = code === completion.ok ? decodeSensorReading(data) : undefined;
    const now = performance.now();
    const failedSlowly = !reading && (now - started >= slowMs || code === completion.timeout);
    this.retryAt = failedSlowly ? now + this.#backoff.next() : undefined;
    if (!reading) return;

    this.#backoff.reset();
    for (const output of this.outputs) readings.set(output.key, output.read(reading));
    if (!this.#hasAnswered) this.revision++;
    this.#hasAnswered = true;
    if (this.#thresholdTries > 0) await this.#readThresholds(link);
  }

  /** The record holds the factory thresholds, which the owner may have changed. */
  async #readThresholds(link: IpmiLink): Promise<void> {
    const { code, data } = await link.request(ipmiCommands.sensorThresholds, [this.record.number], this.record.lun);
    const thresholds = code === completion.ok ? decodeThresholds(data) : undefined;
    this.#thresholdTries = thresholds || code === completion.unknownCommand ? 0 : this.#thresholdTries - 1;
    if (!thresholds) return;
    this.#thresholds = thresholds;
    this.revision++;
  }
}

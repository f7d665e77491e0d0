import type { Config } from '../config/schema.js';

/** The id of the bridge's own device in Home Assistant. */
export const bridgeId = 'bridge';

/** Every topic name of one bridge. */
export class Topics {
  readonly host: string;
  readonly base: string;
  readonly status: string;
  readonly alerts: string;
  readonly summary: string;
  /** The filter for every command. */
  readonly commands: string;
  /** The bridge's retained topics that the ACL of an earlier release lacks. */
  readonly optional: string[];
  /** Home Assistant publishes `online` here when it starts. */
  readonly birth: string;
  readonly #discoveryBase: string;

  constructor({ host, mqtt, homeassistant }: Config) {
    this.host = host;
    this.base = `${mqtt.base_topic}/${host}`;
    this.status = `${this.base}/status`;
    this.alerts = `${this.base}/alerts`;
    this.summary = `${this.base}/summary`;
    this.commands = this.of('+', 'set/#');
    this.optional = [this.summary];
    this.birth = `${homeassistant.prefix}/status`;
    this.#discoveryBase = `${homeassistant.prefix}/device/hwmon2mqtt_${host}`;
  }

  /** A device's topic, as in `of('psu', 'voltage/12v')`. */
  of(device: string, subtopic: string): string {
    return `${this.base}/${device}/${subtopic}`;
  }

  discovery(device: string): string {
    return `${this.#discoveryBase}/${device}/config`;
  }

  /** The inverse of `of`. */
  split(topic: string): { device: string; subtopic: string } | undefined {
    const slash = topic.indexOf('/', this.base.length + 1);
    if (!topic.startsWith(`${this.base}/`) || slash < 0) return undefined;
    return { device: topic.slice(this.base.length + 1, slash), subtopic: topic.slice(slash + 1) };
  }

  /** The inverse of `discovery`. */
  deviceOfDiscovery(topic: string): string | undefined {
    const device = topic.slice(this.#discoveryBase.length + 1, -'/config'.length);
    return topic === this.discovery(device) ? device : undefined;
  }
}

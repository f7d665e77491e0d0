import type { Config } from '../../config/schema.js';
import type { Alerts } from '../../core/alerts/alerts.js';
import type { Registry } from '../../core/devices/registry.js';
import type { Energy } from '../../core/observers/energy.js';
import type { Log } from '../../util/log.js';
import type { Topics } from '../topics.js';

/** What every part of the MQTT output may use. */
export interface MqttContext {
  config: Config;
  topics: Topics;
  log: Log;
  registry: Registry;
  alerts: Alerts;
  energy: Energy;
}

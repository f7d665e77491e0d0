import type { Overrides } from '../config/environment.js';
import { quote } from '../util/text.js';

const setsKey =
  (key: string) =>
  (value: unknown): Overrides => ({ [key]: String(value) });

/** Each server becomes a listing, with its name as the id. */
function serverListings(servers: unknown): Overrides {
  const overrides: Record<string, string> = {};
  for (const { name, ...keys } of servers as { name: string; [key: string]: string | boolean | null }[]) {
    if (`devices.${name}.driver` in overrides) throw new Error(`two servers are named ${quote(name)}; rename one`);
    for (const [key, value] of Object.entries({ ...keys, driver: 'redfish' }))
      if (value) overrides[`devices.${name}.${key}`] = String(value);
  }
  return overrides;
}

/** The config keys that each option in config.yaml stands for. */
export const addonOptions: Record<string, (value: unknown) => Overrides> = {
  temperature_limit: (limit) => ({
    'alerts.temperature_limit.match': '*/temperature/*',
    'alerts.temperature_limit.above': String(limit),
    'alerts.temperature_limit.hysteresis': '5',
    'alerts.temperature_limit.for': '30s',
  }),
  ups_server: (server) => ({ 'devices.ups.driver': 'nut', 'devices.ups.server': String(server) }),
  ups_name: (name) => ({ 'devices.ups.driver': 'nut', 'devices.ups.ups': String(name) }),
  servers: serverListings,
  homeassistant_devices: setsKey('homeassistant.devices'),
  host: setsKey('host'),
  interval: setsKey('interval'),
  mqtt_url: setsKey('mqtt.url'),
  mqtt_username: setsKey('mqtt.username'),
  mqtt_password: setsKey('mqtt.password'),
  log_level: setsKey('log.level'),
};

/** An option that is empty or 0 is not set. */
export function overridesOf(options: Readonly<Record<string, unknown>>): Overrides {
  const given = Object.entries(addonOptions).filter(([name]) => options[name]);
  return Object.fromEntries(given.flatMap(([name, toKeys]) => Object.entries(toKeys(options[name]))));
}

import { hostname } from 'node:os';
import type { Config } from '../../../config/schema.js';
import { formatAddress, isLoopback, reachable } from '../../../config/values.js';
import { Topics } from '../../../outputs/topics.js';
import { ownLanAddress } from '../../../util/lan-address.js';

/** The password is shown only if it was just generated, since the user does not know it yet. */
function embeddedLogin({ broker: { listen, username, password } }: Config, isNew: boolean): string[] {
  const host = isLoopback(reachable(listen)) ? (ownLanAddress() ?? hostname()) : listen.host;
  return [
    'In Home Assistant, go to Settings → Devices & services → Add integration → MQTT, and enter:',
    `  Broker    ${host}`,
    `  Port      ${listen.port}`,
    `  Username  ${username}`,
    `  Password  ${isNew ? password : '(broker.password in the config)'}`,
    'The embedded broker is for this bridge, Home Assistant and a few devices. It stops when the bridge does, so use',
    'Mosquitto if your house depends on MQTT.',
  ];
}

/** The closing lines of setup, which say where to find the devices, the readings and the status page. */
export function nextSteps(config: Config, before: Config): string[] {
  const { mqtt, broker, http, homeassistant } = config;
  const embedded = !mqtt.url && !isLoopback(broker.listen);
  const announced = homeassistant.enabled && (mqtt.url || embedded);
  return [
    ...(embedded ? embeddedLogin(config, broker.password !== before.broker.password) : []),
    ...(announced ? ['The devices appear in Home Assistant under Settings → Devices & services → MQTT.'] : []),
    `The readings are at ${new Topics(config).base}/#.`,
    ...(http.listen ? [`The status page is at http://${formatAddress(reachable(http.listen))}/.`] : []),
  ];
}

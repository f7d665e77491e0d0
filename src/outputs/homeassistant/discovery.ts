import type { Device } from '../../core/device.js';
import { version } from '../../util/require.js';
import { bridgeId, type Topics } from '../topics.js';
import { controlEntity, pointEntity, type Entity } from './entities.js';

/** A device discovery message. */
export interface Discovery {
  [key: string]: unknown;
  components: Record<string, { platform: string }>;
}

const origin = { name: 'hwmon2mqtt', sw_version: version };

const identifier = (topics: Topics, device: string): string => `hwmon2mqtt:${topics.host}:${device}`;

/** The key names the platform: a setting that becomes allowed is another entity, and the old one must go. */
export const componentKey = (platform: string, kind: string, name: string): string => `${platform}_${kind}_${name}`;

function component(topics: Topics, device: string, kind: string, name: string, entity: Entity, more: object) {
  const unique_id = `${identifier(topics, device)}:${kind}:${name}`;
  return [componentKey(entity.platform, kind, name), { ...entity, unique_id, ...more }] as const;
}

export function deviceDiscovery(device: Device, topics: Topics): Discovery {
  const { id, description } = device;
  const commandTopic = (name: string) => ({ command_topic: topics.of(id, `set/${name}`) });

  const components = device.points.flatMap((point) => {
    const entity = pointEntity(point);
    const { kind, name } = point.channel;
    const wires = { state_topic: topics.of(id, point.key), ...(point.offer?.allowed && commandTopic(name)) };
    return entity ? [component(topics, id, kind, name, entity, wires)] : [];
  });
  for (const [name, offer] of device.offers) {
    if (!offer.allowed || offer.setting.control.type !== 'button') continue;
    components.push(component(topics, id, 'setting', name, controlEntity(offer), commandTopic(name)));
  }
  if (description?.events?.length) {
    const entity = { platform: 'event', name: 'Event', event_types: description.events, entity_category: 'diagnostic' };
    components.push(component(topics, id, 'event', 'event', entity, { state_topic: topics.of(id, 'event') }));
  }

  return {
    device: {
      identifiers: [identifier(topics, id)],
      // Many hosts have the same chips, so a name that the user did not choose starts with the host's.
      name: device.identity.options.name ? device.name : `${topics.host} ${device.name}`,
      manufacturer: description?.manufacturer || undefined,
      model: description?.model || undefined,
      serial_number: description?.serial || undefined,
      sw_version: description?.firmware || undefined,
      via_device: identifier(topics, bridgeId),
    },
    origin,
    availability: [{ topic: topics.status }, { topic: topics.of(id, 'status') }],
    availability_mode: 'all',
    components: Object.fromEntries(components),
  };
}

export function bridgeDiscovery(topics: Topics): Discovery {
  const connection = { platform: 'binary_sensor', name: 'Connection', device_class: 'connectivity' };
  const alerts = { platform: 'event', name: 'Alerts', event_types: ['raised', 'cleared'] };
  return {
    device: {
      identifiers: [identifier(topics, bridgeId)],
      name: `hwmon2mqtt ${topics.host}`,
      model: 'hwmon2mqtt bridge',
      sw_version: version,
    },
    origin,
    components: Object.fromEntries([
      component(topics, bridgeId, 'flag', 'online', connection, {
        entity_category: 'diagnostic',
        state_topic: topics.status,
        payload_on: 'online',
        payload_off: 'offline',
      }),
      component(topics, bridgeId, 'event', 'alerts', alerts, {
        state_topic: topics.alerts,
        availability: [{ topic: topics.status }],
      }),
    ]),
  };
}

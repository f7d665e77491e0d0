import type { Config } from '../../config/schema.js';
import { causes, causesKey } from '../../core/observers/any-alarm.js';
import type { Device } from '../../core/devices/device.js';
import type { LiveChannel } from '../../core/devices/live-channels.js';
import { version } from '../../util/require.js';
import { bridgeId, type Topics } from '../topics.js';
import { controlEntity, lastCommandEntity, pointEntity, type Entity } from './entities.js';
import { fanEntities, sliderWires } from './fans.js';
import { deviceName, entityId, hostName, shortName } from './names.js';
import { pageLink } from './page-link.js';

/** A device discovery message. */
export interface Discovery {
  [key: string]: unknown;
  components: Record<string, { platform: string }>;
}

/** An entity with its topics, and the kind and name that its unique id ends in. */
type Part = [kind: string, name: string, entity: Entity];

/** Whether Home Assistant may already hold the component with this key. */
type IsAnnounced = (key: string) => boolean;

const origin = { name: 'hwmon2mqtt', sw_version: version };

const identifier = (topics: Topics, device: string): string => `hwmon2mqtt:${topics.host}:${device}`;

/** The key names the platform: a setting that becomes allowed is another entity, and the old one must go. */
export const componentKey = (platform: string, kind: string, name: string): string => `${platform}_${kind}_${name}`;

function components(topics: Topics, device: string, short: string, parts: readonly Part[]): Discovery['components'] {
  return Object.fromEntries(
    parts.map(([kind, name, entity]) => [
      componentKey(entity.platform, kind, name),
      {
        ...entity,
        unique_id: `${identifier(topics, device)}:${kind}:${name}`,
        ...entityId(entity.platform, topics.host, short, entity.name, `${kind} ${name}`),
      },
    ]),
  );
}

const whereabouts = (config: Config) => ({
  suggested_area: config.homeassistant.area,
  configuration_url: pageLink(config),
});

function pointWires(device: Device, { key, exposed, channel }: LiveChannel, topics: Topics): object {
  const topicOf = (below: string): string => topics.of(device.id, below);
  const namesCauses = key === 'alarm/any' && device.liveChannels.some((live) => live.key === causesKey);
  return {
    state_topic: topicOf(key),
    ...(channel.shownOffline && { availability: [{ topic: topics.status }] }),
    ...(exposed?.allowed && { command_topic: topicOf(`set/${exposed.setting.name}`) }),
    ...(exposed?.allowed && exposed.fan && sliderWires(device, exposed, topicOf)),
    ...(namesCauses && {
      json_attributes_topic: topicOf(causesKey),
      json_attributes_template: `{{ {'causes': [] if value in ['None', '${causes.none}'] else value.split('${causes.separator}')} | to_json }}`,
    }),
  };
}

function partsOf(device: Device, topics: Topics, isAnnounced: IsAnnounced): Part[] {
  const topicOf = (below: string): string => topics.of(device.id, below);
  const parts = device.liveChannels.flatMap((live): Part[] => {
    const entity = pointEntity(live);
    const { kind, name } = live.channel;
    // Whether an entity is enabled counts only when it is created, so a new one waits until that is known.
    if (!entity || (live.awaitsFirstValue && !isAnnounced(componentKey(entity.platform, kind, name)))) return [];
    return [[kind, name, { ...entity, ...pointWires(device, live, topics) }]];
  });
  const allowed = [...device.exposedSettings.values()].filter((exposed) => exposed.allowed);
  for (const exposed of allowed) {
    const { name, control } = exposed.setting;
    if (control.type === 'button')
      parts.push(['setting', name, { ...controlEntity(exposed), command_topic: topicOf(`set/${name}`) }]);
  }
  for (const [name, entity] of fanEntities(device, topicOf)) parts.push(['control', name, entity]);
  if (allowed.length > 0) {
    // That the device is offline is among the reasons that it must show.
    const wires = { state_topic: topicOf('result'), availability: [{ topic: topics.status }] };
    parts.push(['result', 'last', { ...lastCommandEntity, ...wires }]);
  }
  const event_types = device.description?.events;
  if (event_types?.length) {
    const entity = { platform: 'event', name: 'Event', event_types, entity_category: 'diagnostic' };
    parts.push(['event', 'event', { ...entity, state_topic: topicOf('event') }]);
  }
  return parts;
}

export function deviceDiscovery(
  device: Device,
  topics: Topics,
  config: Config,
  isAnnounced: IsAnnounced = () => true,
): Discovery {
  const { id, description } = device;
  const { model = '', details } = description ?? {};
  // A kernel driver's name stands in for the model in `info`. People are shown it only if it is a part number.
  const shownModel = model === details?.chip ? /^[a-z]+\d\d+[a-z]*$/.exec(model)?.[0].toUpperCase() : model;
  return {
    device: {
      identifiers: [identifier(topics, id)],
      name: deviceName(topics.host, device),
      manufacturer: description?.manufacturer || undefined,
      model: shownModel || undefined,
      serial_number: description?.serial || undefined,
      sw_version: description?.firmware || undefined,
      via_device: identifier(topics, bridgeId),
      ...whereabouts(config),
    },
    origin,
    availability: [{ topic: topics.status }, { topic: topics.of(id, 'status') }],
    availability_mode: 'all',
    components: components(topics, id, shortName(device), partsOf(device, topics, isAnnounced)),
  };
}

export function bridgeDiscovery(topics: Topics, config: Config): Discovery {
  const connection = {
    platform: 'binary_sensor',
    name: 'Connection',
    device_class: 'connectivity',
    entity_category: 'diagnostic',
    state_topic: topics.status,
    payload_on: 'online',
    payload_off: 'offline',
  };
  const alerts = {
    platform: 'event',
    name: 'Alerts',
    event_types: ['raised', 'cleared'],
    state_topic: topics.alerts,
    availability: [{ topic: topics.status }],
  };
  return {
    device: {
      identifiers: [identifier(topics, bridgeId)],
      name: `hwmon2mqtt ${hostName(topics.host)}`,
      model: 'hwmon2mqtt bridge',
      sw_version: version,
      ...whereabouts(config),
    },
    origin,
    components: components(topics, bridgeId, bridgeId, [
      ['flag', 'online', connection],
      ['event', 'alerts', alerts],
    ]),
  };
}

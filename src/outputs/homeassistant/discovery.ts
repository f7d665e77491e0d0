import type { Config } from '../../config/schema.js';
import type { Device } from '../../core/devices/device.js';
import type { LiveChannel } from '../../core/devices/live-channels.js';
import { causes, causesKey } from '../../core/observers/any-alarm.js';
import { version } from '../../util/require.js';
import { bridgeId, type Topics } from '../topics.js';
import { controlEntity, lastCommandEntity, liveChannelEntity, type Entity, type NamedEntity } from './entities.js';
import { fanEntities, isSetByFanEntity, sliderTopics } from './fans.js';
import { deviceName, entityId, hostName, nameInDevice, nameInMachine, shortName } from './names.js';
import { pageLink } from './page-link.js';
import { summaryEntities } from './summary.js';
import { isNamedByUser, joinsMachine, visibilityIn } from './visibility.js';

/** A device discovery message. */
export interface Discovery {
  [key: string]: unknown;
  components: Record<string, { platform: string }>;
}

/** Whether Home Assistant may already hold the component with this key. */
type IsAnnounced = (key: string) => boolean;

const origin = { name: 'hwmon2mqtt', sw_version: version };

const identifier = (topics: Topics, device: string): string => `hwmon2mqtt:${topics.host}:${device}`;

/** The key includes the platform, because a setting that becomes allowed is a new entity that replaces the old one. */
export const componentKey = (platform: string, kind: string, name: string): string => `${platform}_${kind}_${name}`;

/** Entity ids are made from the names as given, before `rename`, so that they are the same in both layouts. */
function toComponents(
  topics: Topics,
  device: string,
  shortDeviceName: string,
  entities: readonly NamedEntity[],
  rename = (label: string) => label,
) {
  const components: Record<string, Entity> = {};
  for (const [kind, name, entity] of entities) {
    const unique_id = `${identifier(topics, device)}:${kind}:${name}`;
    const suggestedId = entityId(entity.platform, topics.host, shortDeviceName, entity.name, `${kind} ${name}`);
    components[componentKey(entity.platform, kind, name)] = {
      ...entity,
      name: rename(entity.name),
      unique_id,
      ...suggestedId,
    };
  }
  return components;
}

/** Every message that adds entities to the machine's device names it with these keys. */
const machineDevice = (topics: Topics, config: Config) => ({
  identifiers: [identifier(topics, bridgeId)],
  name: hostName(topics.host),
  suggested_area: config.homeassistant.area,
});

function ownDevice(device: Device, topics: Topics, config: Config): object {
  const { id, description } = device;
  const { model = '', details } = description ?? {};
  // The model may be just a kernel driver's name. That is shown only if it looks like a part number.
  const shownModel = model === details?.chip ? /^[a-z]+\d\d+[a-z]{0,2}$/.exec(model)?.[0].toUpperCase() : model;
  return {
    identifiers: [identifier(topics, id)],
    name: deviceName(topics.host, device),
    manufacturer: description?.manufacturer || undefined,
    model: shownModel || undefined,
    serial_number: description?.serial || undefined,
    sw_version: description?.firmware || undefined,
    via_device: identifier(topics, bridgeId),
    suggested_area: config.homeassistant.area,
    configuration_url: pageLink(config),
  };
}

function channelTopics(device: Device, { key, exposed, channel }: LiveChannel, topics: Topics): object {
  const topicOf = (subtopic: string): string => topics.of(device.id, subtopic);
  const hasCauses = key === 'alarm/any' && device.liveChannels.some((live) => live.key === causesKey);
  return {
    state_topic: topicOf(key),
    ...(channel.shownOffline && { availability: [{ topic: topics.status }] }),
    ...(exposed?.allowed && { command_topic: topicOf(`set/${exposed.setting.name}`) }),
    ...(exposed?.allowed && exposed.fan && sliderTopics(device, exposed, topicOf)),
    ...(hasCauses && {
      json_attributes_topic: topicOf(causesKey),
      json_attributes_template: `{{ {'causes': [] if value in ['None', '${causes.none}'] else value.split('${causes.separator}')} | to_json }}`,
    }),
  };
}

function deviceEntities(device: Device, topics: Topics, config: Config, isAnnounced: IsAnnounced): NamedEntity[] {
  const topicOf = (subtopic: string): string => topics.of(device.id, subtopic);
  const entities = device.liveChannels.flatMap((live): NamedEntity[] => {
    const entity = liveChannelEntity(live, visibilityIn(config.homeassistant.devices, device, live));
    const { kind, name } = live.channel;
    // Home Assistant reads `enabled_by_default` only when it creates an entity, so a new one waits for a value.
    if (!entity || (live.awaitsFirstValue && !isAnnounced(componentKey(entity.platform, kind, name)))) return [];
    if (live.exposed && isSetByFanEntity(device, live.exposed) && !isNamedByUser(device, live.key))
      entity.enabled_by_default = false;
    return [[kind, name, { ...entity, ...channelTopics(device, live, topics) }]];
  });
  const allowed = [...device.exposedSettings.values()].filter((exposed) => exposed.allowed);
  for (const exposed of allowed) {
    const { name, control } = exposed.setting;
    if (control.type === 'button')
      entities.push(['setting', name, { ...controlEntity(exposed), command_topic: topicOf(`set/${name}`) }]);
  }
  for (const [name, entity] of fanEntities(device, topicOf)) entities.push(['control', name, entity]);
  if (allowed.length > 0) {
    // This entity stays available while the device is offline, so that it can show that as a refusal's cause.
    const resultTopics = { state_topic: topicOf('result'), availability: [{ topic: topics.status }] };
    entities.push(['result', 'last', { ...lastCommandEntity, ...resultTopics }]);
  }
  const event_types = device.description?.events;
  if (event_types?.length) {
    const entity = { platform: 'event', name: 'Event', event_types, entity_category: 'diagnostic' };
    entities.push(['event', 'event', { ...entity, state_topic: topicOf('event') }]);
  }
  return entities;
}

export function deviceDiscovery(
  device: Device,
  topics: Topics,
  config: Config,
  isAnnounced: IsAnnounced = () => true,
): Discovery {
  const isPart = joinsMachine(device, config.homeassistant.devices);
  const entities = deviceEntities(device, topics, config, isAnnounced);
  const rename = (label: string): string => (isPart ? nameInMachine : nameInDevice)(device, label);
  return {
    device: isPart ? machineDevice(topics, config) : ownDevice(device, topics, config),
    origin,
    availability: [{ topic: topics.status }, { topic: topics.of(device.id, 'status') }],
    availability_mode: 'all',
    components: toComponents(topics, device.id, shortName(device), entities, rename),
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
      ...machineDevice(topics, config),
      // The dashboard card finds machines by this model.
      model: 'hwmon2mqtt bridge',
      sw_version: version,
      configuration_url: pageLink(config),
    },
    origin,
    components: {
      ...toComponents(topics, bridgeId, bridgeId, [
        ['flag', 'online', connection],
        ['event', 'alerts', alerts],
      ]),
      ...toComponents(topics, bridgeId, 'summary', summaryEntities(topics)),
    },
  };
}

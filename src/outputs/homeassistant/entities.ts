import type { ExposedSetting, LiveChannel } from '../../core/devices/live-channels.js';
import { traitsOf, type Channel, type Kind, type Visibility } from '../../model/channel.js';

/** A component of a discovery message, without its id and topics. */
export type Entity = { platform: string; name: string } & Record<string, unknown>;

/** An entity with its topics, and the kind and name that its unique id ends in. */
export type NamedEntity = [kind: string, name: string, entity: Entity];

/** Fan speed and duty have no class in Home Assistant, so they get an icon. */
const displayByKind: Partial<Record<Kind, object>> = {
  voltage: { device_class: 'voltage' },
  current: { device_class: 'current' },
  power: { device_class: 'power' },
  energy: { device_class: 'energy', state_class: 'total_increasing' },
  temperature: { device_class: 'temperature' },
  humidity: { device_class: 'humidity' },
  frequency: { device_class: 'frequency' },
  mains_frequency: { device_class: 'frequency' },
  duration: { device_class: 'duration' },
  charge: { device_class: 'battery' },
  load: { icon: 'mdi:gauge' },
  flow: { icon: 'mdi:waves-arrow-right' },
  fan: { icon: 'mdi:fan' },
  duty: { icon: 'mdi:fan-chevron-up' },
  alarm: { device_class: 'problem' },
  alert: { device_class: 'problem' },
};

const deviceClassByUnit: Record<string, string> = { V: 'voltage', A: 'current', W: 'power', '°C': 'temperature' };

const categoryByVisibility: Record<Visibility, object> = {
  primary: {},
  diagnostic: { entity_category: 'diagnostic' },
  hidden: { entity_category: 'diagnostic', enabled_by_default: false },
};

export function channelEntity(channel: Channel): Entity {
  const { kind, label, visibility = 'primary' } = channel;
  const { unit = channel.unit, binary } = traitsOf(kind);
  const precision = channel.decimals ?? traitsOf(kind).precision ?? 0;
  return {
    platform: binary ? 'binary_sensor' : 'sensor',
    name: label,
    ...(unit && { unit_of_measurement: unit, state_class: 'measurement', suggested_display_precision: precision }),
    ...displayByKind[kind],
    ...(kind === 'flag' && channel.name === 'mains' && { device_class: 'plug' }),
    ...categoryByVisibility[visibility],
  };
}

/**
 * Shows the result of the last command, because Home Assistant shows nothing when a command is refused. A result with
 * `blocked_by` is skipped, so that the refusal which caused it stays visible.
 */
export const lastCommandEntity: Entity = {
  platform: 'sensor',
  name: 'Last command',
  entity_category: 'diagnostic',
  icon: 'mdi:message-alert-outline',
  value_template:
    "{{ 'OK' if value_json.ok else this.state if value_json.blocked_by is defined " +
    "else ('Refused: ' ~ value_json.error)[:255] }}",
};

/** The control for a setting that is allowed. */
export function controlEntity({ setting: { label: name, control } }: ExposedSetting): Entity {
  const common = { name, entity_category: 'config' };
  switch (control.type) {
    case 'number': {
      const min = control.zeroClears ? Math.min(0, control.min) : control.min;
      return {
        platform: 'number',
        ...common,
        min,
        // Home Assistant drops a number whose range is empty. The bridge still enforces the real maximum.
        max: Math.max(control.max, min + 0.001),
        step: Math.max(control.step, 0.001),
        mode: control.unit === '%' ? 'slider' : 'box',
        unit_of_measurement: control.unit || undefined,
        device_class: deviceClassByUnit[control.unit],
      };
    }
    case 'choice':
      return { platform: 'select', ...common, options: control.choices };
    case 'switch':
    case 'button':
      return { platform: control.type, ...common };
  }
}

/** A setting that is not allowed is shown as a sensor. A limit gets no entity, because it is in `info`. */
function readOnlyEntity({ setting: { control, limit } }: ExposedSetting, channel: Channel): Entity | undefined {
  const sensor = channelEntity(channel);
  if (limit) return undefined;
  if (control.type === 'choice') return { ...sensor, device_class: 'enum', options: control.choices };
  if (control.type !== 'number') return { ...sensor, platform: 'binary_sensor' };
  return {
    ...sensor,
    unit_of_measurement: control.unit || undefined,
    device_class: deviceClassByUnit[control.unit],
    state_class: 'measurement',
    suggested_display_precision: control.step < 1 ? 2 : 0,
  };
}

export function liveChannelEntity(live: LiveChannel, visibility: Visibility): Entity | undefined {
  const { exposed } = live;
  const channel = { ...live.channel, visibility };
  // A `setting` channel with no exposed setting holds a fan's fixed speed, which the fan's slider shows.
  if (!exposed) return channel.kind === 'setting' ? undefined : channelEntity(channel);
  return exposed.allowed ? controlEntity(exposed) : readOnlyEntity(exposed, channel);
}

import type { ExposedSetting, LiveChannel } from '../../core/devices/live-channels.js';
import { traitsOf, type Channel, type Kind, type Visibility } from '../../model/channel.js';

/** A component of a discovery message, less its id and topics. */
export type Entity = { platform: string; name: string } & Record<string, unknown>;

/** Fan speed and duty have no class in Home Assistant, so they get an icon. */
const looks: Partial<Record<Kind, object>> = {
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

const classOfUnit: Record<string, string> = { V: 'voltage', A: 'current', W: 'power', '°C': 'temperature' };

const prominence: Record<Visibility, object> = {
  primary: {},
  diagnostic: { entity_category: 'diagnostic' },
  hidden: { entity_category: 'diagnostic', enabled_by_default: false },
};

function channelEntity(channel: Channel): Entity {
  const { kind, label, visibility = 'primary' } = channel;
  const { unit = channel.unit, binary } = traitsOf(kind);
  const precision = channel.decimals ?? traitsOf(kind).precision ?? 0;
  return {
    platform: binary ? 'binary_sensor' : 'sensor',
    name: label,
    ...(unit && { unit_of_measurement: unit, state_class: 'measurement', suggested_display_precision: precision }),
    ...looks[kind],
    ...(kind === 'flag' && channel.name === 'mains' && { device_class: 'plug' }),
    ...prominence[visibility],
  };
}

/**
 * Shows the outcome of the last command, since Home Assistant itself says nothing when one is refused. A setting that
 * was only blocked by another is passed over, so that the real cause stays shown.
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
export function controlEntity({ setting: { label: name, control }, fan }: ExposedSetting): Entity {
  const common = { name, ...(!fan && { entity_category: 'config' }) };
  switch (control.type) {
    case 'number': {
      const min = control.zeroClears ? Math.min(0, control.min) : control.min;
      return {
        platform: 'number',
        ...common,
        min,
        // Home Assistant drops a number whose range is empty. The bridge still refuses what lies above.
        max: Math.max(control.max, min + 0.001),
        step: Math.max(control.step, 0.001),
        mode: control.unit === '%' ? 'slider' : 'box',
        unit_of_measurement: control.unit || undefined,
        device_class: classOfUnit[control.unit],
      };
    }
    case 'choice':
      return { platform: 'select', ...common, options: control.choices };
    case 'switch':
    case 'button':
      return { platform: control.type, ...common };
  }
}

/** A setting that is not allowed still shows its value, unless it is a limit: those are in `info`. */
function readOnlyEntity({ setting: { control, limit } }: ExposedSetting, channel: Channel): Entity | undefined {
  const plain = channelEntity(channel);
  if (limit) return undefined;
  if (control.type === 'choice') return { ...plain, device_class: 'enum', options: control.choices };
  if (control.type !== 'number') return { ...plain, platform: 'binary_sensor' };
  return {
    ...plain,
    unit_of_measurement: control.unit || undefined,
    device_class: classOfUnit[control.unit],
    state_class: 'measurement',
    suggested_display_precision: control.step < 1 ? 2 : 0,
  };
}

export function pointEntity({ channel, exposed }: LiveChannel): Entity | undefined {
  // A setting's channel with no offer feeds that setting's slider.
  if (!exposed) return channel.kind === 'setting' ? undefined : channelEntity(channel);
  return exposed.allowed ? controlEntity(exposed) : readOnlyEntity(exposed, channel);
}

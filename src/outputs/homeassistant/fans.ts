import type { Device } from '../../core/devices/device.js';
import type { ExposedSetting } from '../../core/devices/live-channels.js';
import { fixedName, modeFor } from '../../core/fans/fixed-speed-channels.js';
import type { Entity } from './entities.js';

/** The topic of one of the device's channels or commands. */
type TopicOf = (below: string) => string;

/** The command for a fan's speed. `value` is a Jinja expression. A mode that may be set is set along with it. */
function speedCommand(device: Device, speed: ExposedSetting, value: string, topicOf: TopicOf) {
  const { name } = speed.setting;
  const mode = modeFor(device, speed);
  if (!mode?.exposed.allowed) return { topic: topicOf(`set/${name}`), template: `{{ ${value} }}` };
  return {
    topic: topicOf('set'),
    template: `{"${mode.exposed.setting.name}":"${mode.choice}","${name}":{{ ${value} }}}`,
  };
}

function fixedKey(device: Device, speed: ExposedSetting): string | undefined {
  const fixed = `setting/${fixedName(speed.setting.name)}`;
  return device.liveChannels.some(({ key }) => key === fixed) ? fixed : undefined;
}

/** What makes the number of a fan's speed take the fan to its fixed mode, and stand still in the others. */
export function sliderWires(device: Device, speed: ExposedSetting, topicOf: TopicOf): object {
  const fixed = fixedKey(device, speed);
  const { topic, template } = speedCommand(device, speed, 'value', topicOf);
  return {
    ...(fixed && { state_topic: topicOf(fixed) }),
    ...(topic === topicOf('set') && { command_topic: topic, command_template: template }),
  };
}

function percentage(device: Device, speed: ExposedSetting, topicOf: TopicOf): object | undefined {
  const { name, control, of } = speed.setting;
  if (control.type !== 'number') return undefined;
  // The setting is None below its floor, where automatic control may well take the fan.
  const shown = of?.startsWith('duty/') && device.liveChannels.some(({ key }) => key === of) ? of : `setting/${name}`;
  const top = control.unit === '%' ? 100 : Math.max(2, Math.floor(control.max));
  // This slider always starts at 0, so its lowest part stands for the floor.
  const { topic, template } = speedCommand(
    device,
    speed,
    `[[value | int, ${control.min}] | max, ${control.max}] | min`,
    topicOf,
  );
  return {
    speed_range_max: top,
    percentage_state_topic: topicOf(shown),
    percentage_value_template: `{{ value if value == 'None' else [value | float | round | int, ${top}] | min }}`,
    percentage_command_topic: topic,
    percentage_command_template: template,
  };
}

/** Off gives the fan back, so it stays shown as on. With nothing to give it to, the bridge refuses and says so. */
function byMode({ setting: { name, control } }: ExposedSetting, topicOf: TopicOf): object {
  const choices = control.type === 'choice' ? control.choices : [];
  const on = ['manual', 'rpm'].find((choice) => choices.includes(choice)) ?? 'full';
  return {
    command_topic: topicOf(`set/${name}`),
    payload_on: on,
    payload_off: ['curve', 'auto'].find((choice) => choices.includes(choice)) ?? 'off',
    state_topic: topicOf(`setting/${name}`),
    state_value_template: `{{ value if value == 'None' else '${on}' }}`,
    preset_modes: choices,
    preset_mode_state_topic: topicOf(`setting/${name}`),
    preset_mode_command_topic: topicOf(`set/${name}`),
  };
}

/** On is full speed. Off is 0, which the bridge refuses unless the floor is 0. Automatic control shows as on. */
function bySpeed(device: Device, speed: ExposedSetting, topicOf: TopicOf): object {
  const { name, control } = speed.setting;
  const on = control.type === 'number' ? String(control.max) : '';
  return {
    command_topic: topicOf(`set/${name}`),
    payload_on: on,
    payload_off: '0',
    state_topic: topicOf(fixedKey(device, speed) ?? `setting/${name}`),
    state_value_template: `{{ value if value == '0' else '${on}' }}`,
  };
}

/** An entity for each fan of which anything is allowed, by the fan's name. */
export function fanEntities(device: Device, topicOf: TopicOf): Map<string, Entity> {
  const entities = new Map<string, Entity>();
  for (const fan of new Set(Array.from(device.exposedSettings.values(), (exposed) => exposed.fan))) {
    const [mode, duty, target] = [fan?.settings.mode, fan?.settings.duty, fan?.settings.target].map((name) => {
      const exposed = device.exposedSettings.get(name ?? '');
      return exposed?.allowed ? exposed : undefined;
    });
    const speed = duty ?? target;
    const lead = mode ?? speed;
    if (!fan || !lead) continue;
    const name = fan.label;
    entities.set(fan.name, {
      platform: 'fan',
      name: device.liveChannels.some(({ channel }) => channel.label === name) ? `${name} control` : name,
      // This keeps it from voice assistants, and from "turn off all fans".
      entity_category: 'config',
      ...(mode ? byMode(mode, topicOf) : bySpeed(device, lead, topicOf)),
      ...(speed && percentage(device, speed, topicOf)),
    });
  }
  return entities;
}

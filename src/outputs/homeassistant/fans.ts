import type { Device } from '../../core/devices/device.js';
import type { ExposedSetting } from '../../core/devices/live-channels.js';
import { fixedName, modeFor } from '../../core/fans/fixed-speed-channels.js';
import type { Entity } from './entities.js';

/** The topic of one of the device's channels or commands. */
type TopicOf = (subtopic: string) => string;

/** The command for a fan's speed. `value` is a Jinja expression. It also sets the fan's mode, if that is allowed. */
function speedCommand(device: Device, speed: ExposedSetting, value: string, topicOf: TopicOf) {
  const { name } = speed.setting;
  const mode = modeFor(device, speed);
  if (!mode?.exposed.allowed) return { topic: topicOf(`set/${name}`), template: `{{ ${value} }}` };
  const template = `{"${mode.exposed.setting.name}":"${mode.choice}","${name}":{{ ${value} }}}`;
  return { topic: topicOf('set'), template };
}

function fixedSpeedKey(device: Device, speed: ExposedSetting): string | undefined {
  const fixed = `setting/${fixedName(speed.setting.name)}`;
  return device.liveChannels.some(({ key }) => key === fixed) ? fixed : undefined;
}

/** Makes a fan's speed slider switch the fan to its fixed mode, and show a value only in that mode. */
export function sliderTopics(device: Device, speed: ExposedSetting, topicOf: TopicOf): object {
  const fixed = fixedSpeedKey(device, speed);
  const { topic, template } = speedCommand(device, speed, 'value', topicOf);
  return {
    ...(fixed && { state_topic: topicOf(fixed) }),
    ...(topic === topicOf('set') && { command_topic: topic, command_template: template }),
  };
}

function percentageOptions(device: Device, speed: ExposedSetting, topicOf: TopicOf): object | undefined {
  const { name, control, of } = speed.setting;
  if (control.type !== 'number') return undefined;
  // Prefer the measured duty: the setting is None below its minimum, where automatic control may take the fan.
  const stateKey =
    of?.startsWith('duty/') && device.liveChannels.some(({ key }) => key === of) ? of : `setting/${name}`;
  const rangeMax = control.unit === '%' ? 100 : Math.max(2, Math.floor(control.max));
  // A fan entity's slider always starts at 0, so values below the minimum are raised to it.
  const clamped = `[[value | int, ${control.min}] | max, ${control.max}] | min`;
  const { topic, template } = speedCommand(device, speed, clamped, topicOf);
  return {
    speed_range_max: rangeMax,
    percentage_state_topic: topicOf(stateKey),
    percentage_value_template: `{{ value if value == 'None' else [value | float | round | int, ${rangeMax}] | min }}`,
    percentage_command_topic: topic,
    percentage_command_template: template,
  };
}

/**
 * On and off set the mode. Off selects the curve or automatic control, so the fan still shows as on. If the fan has
 * neither, the bridge refuses the command.
 */
function onOffByMode({ setting: { name, control } }: ExposedSetting, topicOf: TopicOf): object {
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

/** On is full speed. Off is 0, which the bridge refuses unless the minimum is 0. Automatic control shows as on. */
function onOffBySpeed(device: Device, speed: ExposedSetting, topicOf: TopicOf): object {
  const { name, control } = speed.setting;
  const on = control.type === 'number' ? String(control.max) : '';
  return {
    command_topic: topicOf(`set/${name}`),
    payload_on: on,
    payload_off: '0',
    state_topic: topicOf(fixedSpeedKey(device, speed) ?? `setting/${name}`),
    state_value_template: `{{ value if value == '0' else '${on}' }}`,
  };
}

/** An entity for each fan that has an allowed setting, by the name of the fan. */
export function fanEntities(device: Device, topicOf: TopicOf): Map<string, Entity> {
  const entities = new Map<string, Entity>();
  for (const fan of new Set(Array.from(device.exposedSettings.values(), (exposed) => exposed.fan))) {
    const [mode, duty, target] = [fan?.settings.mode, fan?.settings.duty, fan?.settings.target].map((name) => {
      const exposed = device.exposedSettings.get(name ?? '');
      return exposed?.allowed ? exposed : undefined;
    });
    const speed = duty ?? target;
    const mainSetting = mode ?? speed;
    if (!fan || !mainSetting) continue;
    const name = fan.label;
    entities.set(fan.name, {
      platform: 'fan',
      name: device.liveChannels.some(({ channel }) => channel.label === name) ? `${name} control` : name,
      // This category hides the fan from voice assistants and from "turn off all fans".
      entity_category: 'config',
      ...(mode ? onOffByMode(mode, topicOf) : onOffBySpeed(device, mainSetting, topicOf)),
      ...(speed && percentageOptions(device, speed, topicOf)),
    });
  }
  return entities;
}

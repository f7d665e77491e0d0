import type { Device } from '../../core/devices/device.js';
import type { ExposedSetting } from '../../core/devices/live-channels.js';
import { fixedName, modeFor } from '../../core/fans/fixed-speed-channels.js';
import type { Entity } from './entities.js';

/** The topic of one of the device's channels or commands. */
type TopicOf = (subtopic: string) => string;

/** How a fan is turned on and off. `on` and `off` are templates of JSON commands, and `state` one of its state. */
interface OnOff {
  on: string;
  off: string;
  stateKey: string;
  state: string;
}

/** Home Assistant sends a command at every `fan.turn_on`, also before a speed. One with only an id writes nothing. */
const noChange = '{"id":"turn_on"}';

const ifElse = (condition: string, then: string, otherwise: string): string =>
  `{% if ${condition} %}${then}{% else %}${otherwise}{% endif %}`;

/** The JSON command for a fan's speed. `value` is a Jinja expression. It also sets the fan's mode, if that is allowed. */
function speedCommand(device: Device, speed: ExposedSetting, value: string): string {
  const mode = modeFor(device, speed);
  const setMode = mode?.exposed.allowed ? `"${mode.exposed.setting.name}":"${mode.choice}",` : '';
  return `{${setMode}"${speed.setting.name}":{{ ${value} }}}`;
}

function fixedSpeedKey(device: Device, speed: ExposedSetting): string | undefined {
  const fixed = `setting/${fixedName(speed.setting.name)}`;
  return device.liveChannels.some(({ key }) => key === fixed) ? fixed : undefined;
}

/** Makes a fan's speed slider switch the fan to its fixed mode, and show a value only in that mode. */
export function sliderTopics(device: Device, speed: ExposedSetting, topicOf: TopicOf): object {
  const fixed = fixedSpeedKey(device, speed);
  return {
    ...(fixed && { state_topic: topicOf(fixed) }),
    ...(modeFor(device, speed)?.exposed.allowed && {
      command_topic: topicOf('set'),
      command_template: speedCommand(device, speed, 'value'),
    }),
  };
}

function percentageOptions(device: Device, speed: ExposedSetting, off: string, topicOf: TopicOf): object | undefined {
  const { name, control } = speed.setting;
  if (control.type !== 'number') return undefined;
  const rangeMax = control.unit === '%' ? 100 : Math.max(2, Math.floor(control.max));
  // A fan entity's slider always starts at 0, so other values below the minimum are raised to it.
  const clamped = `[[value | int, ${control.min}] | max, ${control.max}] | min`;
  return {
    speed_range_max: rangeMax,
    // The setting follows a command at once, while the measured duty waits for the next poll.
    percentage_state_topic: topicOf(`setting/${name}`),
    percentage_value_template: `{{ value if value == 'None' else [value | float | round | int, ${rangeMax}] | min }}`,
    percentage_command_topic: topicOf('set'),
    percentage_command_template: ifElse('value | int == 0', off, speedCommand(device, speed, clamped)),
  };
}

const choicesOf = ({ setting: { control } }: ExposedSetting): readonly string[] =>
  control.type === 'choice' ? control.choices : [];

/** Off selects the curve or automatic control, so the fan is always on. If it has neither, the bridge refuses Off. */
function onOffByMode(mode: ExposedSetting): OnOff {
  const { name } = mode.setting;
  const off = ['curve', 'auto'].find((choice) => choicesOf(mode).includes(choice)) ?? 'off';
  const state = "{{ value if value == 'None' else 'ON' }}";
  return { on: noChange, off: `{"${name}":"${off}"}`, stateKey: `setting/${name}`, state };
}

/** On is full speed. Off is 0, which the bridge refuses unless the minimum is 0. Automatic control shows as on. */
function onOffBySpeed(device: Device, speed: ExposedSetting): OnOff {
  const { name, control } = speed.setting;
  const full = `{"${name}":${control.type === 'number' ? control.max : 0}}`;
  return {
    on: ifElse("this.state == 'off'", full, noChange),
    off: `{"${name}":0}`,
    stateKey: fixedSpeedKey(device, speed) ?? `setting/${name}`,
    state: "{{ 'OFF' if value == '0' else 'ON' }}",
  };
}

const presetOptions = (mode: ExposedSetting, topicOf: TopicOf): object => ({
  preset_modes: choicesOf(mode),
  preset_mode_state_topic: topicOf(`setting/${mode.setting.name}`),
  preset_mode_command_topic: topicOf(`set/${mode.setting.name}`),
});

/** The allowed settings that a fan's entity writes. */
function settingsOf(device: Device, fan: ExposedSetting['fan']): { mode?: ExposedSetting; speed?: ExposedSetting } {
  const [mode, duty, target] = [fan?.settings.mode, fan?.settings.duty, fan?.settings.target].map((name) => {
    const exposed = device.exposedSettings.get(name ?? '');
    return exposed?.allowed ? exposed : undefined;
  });
  return { mode, speed: duty ?? target };
}

/** Such a setting's own entity starts disabled, so that the fan has one control. */
export const isSetByFanEntity = (device: Device, exposed: ExposedSetting): boolean =>
  Object.values(settingsOf(device, exposed.fan)).includes(exposed);

/** An entity for each fan that has an allowed setting, by the name of the fan. */
export function fanEntities(device: Device, topicOf: TopicOf): Map<string, Entity> {
  const entities = new Map<string, Entity>();
  for (const fan of new Set(Array.from(device.exposedSettings.values(), (exposed) => exposed.fan))) {
    const { mode, speed } = settingsOf(device, fan);
    const onOff = mode ? onOffByMode(mode) : speed && onOffBySpeed(device, speed);
    if (!fan || !onOff) continue;
    const name = fan.label;
    entities.set(fan.name, {
      platform: 'fan',
      name: device.liveChannels.some(({ channel }) => channel.label === name) ? `${name} control` : name,
      // This category hides the fan from voice assistants and from "turn off all fans".
      entity_category: 'config',
      command_topic: topicOf('set'),
      command_template: ifElse("value == 'OFF'", onOff.off, onOff.on),
      state_topic: topicOf(onOff.stateKey),
      state_value_template: onOff.state,
      ...(mode && presetOptions(mode, topicOf)),
      ...(speed && percentageOptions(device, speed, onOff.off, topicOf)),
    });
  }
  return entities;
}

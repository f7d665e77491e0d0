import type { Device } from '../core/devices/device.js';
import type { ExposedSetting, LiveChannel } from '../core/devices/live-channels.js';
import { traitsOf } from '../model/channel.js';

function channelInfo({ channel }: LiveChannel) {
  const { kind, label, limits, recorded, side } = channel;
  return {
    label,
    unit: channel.unit ?? traitsOf(kind).unit,
    limits,
    ...recorded,
    side,
    ignored: channel.ignored || undefined,
  };
}

function settingInfo({ setting: { label, control }, allowed }: ExposedSetting) {
  const range = control.type === 'number' && {
    min: control.min,
    max: control.max,
    step: control.step,
    unit: control.unit,
  };
  return {
    label,
    type: control.type,
    ...range,
    zero_clears: (control.type === 'number' && control.zeroClears) || undefined,
    choices: control.type === 'choice' ? control.choices : undefined,
    allowed,
  };
}

/** The payload of a device's `info` topic. */
export function deviceInfo(device: Device) {
  const { manufacturer, model, serial, firmware, details } = device.description ?? {};
  const { driver, discovery, simulated } = device.identity;
  const readings = device.liveChannels.filter(({ channel }) => channel.kind !== 'setting');
  return {
    driver,
    name: device.name,
    manufacturer,
    model,
    serial,
    firmware,
    address: device.address,
    source: discovery ?? 'config',
    simulated: simulated || undefined,
    cause: device.offlineCause,
    details,
    channels: Object.fromEntries(readings.map((live) => [live.key, channelInfo(live)])),
    settings: Object.fromEntries(Array.from(device.exposedSettings, ([name, exposed]) => [name, settingInfo(exposed)])),
  };
}

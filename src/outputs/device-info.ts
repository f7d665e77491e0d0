import type { Device } from '../core/devices/device.js';
import type { ExposedSetting, LiveChannel } from '../core/devices/live-channels.js';
import { traitsOf } from '../model/channel.js';

function channelInfo({ channel }: LiveChannel) {
  const { kind, label, limits, recorded, side, ignored, unit = traitsOf(kind).unit } = channel;
  return { label, unit, limits, ...recorded, side, ignored: ignored || undefined };
}

function settingInfo({ setting: { label, control }, allowed }: ExposedSetting) {
  const { type } = control;
  if (type !== 'number') return { label, type, choices: type === 'choice' ? control.choices : undefined, allowed };
  const { min, max, step, unit, zeroClears } = control;
  return { label, type, min, max, step, unit, zero_clears: zeroClears || undefined, allowed };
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

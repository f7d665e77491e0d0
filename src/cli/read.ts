import type { Device } from '../core/device.js';
import { unitOf } from '../core/layout.js';
import { formatValue, jsonValue } from '../model/channel.js';
import { columns, print } from './print.js';
import { inspect, type World } from './world.js';

export function readingsTable(device: Device): string[] {
  const rows = device.points.map((point) => {
    const { key, channel, value } = point;
    return [`  ${key}`, formatValue(channel.kind, value), value === null ? '' : (unitOf(point) ?? ''), channel.label];
  });
  return [`${device.id}: ${device.name}`, ...columns(rows, 1)];
}

function asJson(devices: readonly Device[]): string[] {
  const values = ({ points }: Device) =>
    Object.fromEntries(points.map(({ key, channel, value }) => [key, jsonValue(channel.kind, value)]));
  return JSON.stringify(Object.fromEntries(devices.map((device) => [device.id, values(device)])), null, 2).split('\n');
}

export function read(world: World, json: boolean): Promise<number> {
  return inspect(world, (registry) => {
    const devices = [...registry.devices.values()];
    const answered = devices.filter(({ online }) => online);
    const lines = json
      ? asJson(answered)
      : answered.flatMap((device, at) => [...(at ? [''] : []), ...readingsTable(device)]);
    for (const line of lines) print(line);
    if (devices.length === 0) world.log.warn('no device was found; "hwmon2mqtt read --demo" shows simulated ones');
    return answered.length === devices.length ? 0 : 1;
  });
}

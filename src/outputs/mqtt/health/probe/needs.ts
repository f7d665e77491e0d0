import type { Config } from '../../../../config/schema.js';
import type { Device } from '../../../../core/devices/device.js';
import { bridgeDiscovery, deviceDiscovery } from '../../../homeassistant/discovery.js';
import { deviceInfo } from '../../../info.js';
import { Topics } from '../../../topics.js';

/** What a broker must carry for some devices. */
export interface Needs {
  kinds: string[];
  /** Of a payload. */
  mostBytes: number;
}

export function needsOf(config: Config, devices: Iterable<Device>): Needs {
  const topics = new Topics(config);
  const announces = config.homeassistant.enabled;
  const kinds = new Set<string>();
  const sizeOf = (message: object): number => Buffer.byteLength(JSON.stringify(message));
  let mostBytes = announces ? sizeOf(bridgeDiscovery(topics, config)) : 0;
  for (const device of devices) {
    for (const { channel } of device.liveChannels) kinds.add(channel.kind);
    mostBytes = Math.max(
      mostBytes,
      sizeOf(deviceInfo(device)),
      announces ? sizeOf(deviceDiscovery(device, topics, config)) : 0,
    );
  }
  return { kinds: [...kinds], mostBytes };
}

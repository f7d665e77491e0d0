import type { Config } from '../../../../config/schema.js';
import type { Device } from '../../../../core/devices/device.js';
import { deviceInfo } from '../../../device-info.js';
import { bridgeDiscovery, deviceDiscovery } from '../../../homeassistant/discovery.js';
import { Topics } from '../../../topics.js';

/** The channel kinds and the payload size that a broker must accept for a set of devices. */
export interface BrokerRequirements {
  kinds: string[];
  maxPayloadBytes: number;
}

export function brokerRequirements(config: Config, devices: Iterable<Device>): BrokerRequirements {
  const topics = new Topics(config);
  const { enabled } = config.homeassistant;
  const kinds = new Set<string>();
  const sizeOf = (message: object): number => Buffer.byteLength(JSON.stringify(message));
  const sizes = [enabled ? sizeOf(bridgeDiscovery(topics, config)) : 0];
  for (const device of devices) {
    for (const { channel } of device.liveChannels) kinds.add(channel.kind);
    sizes.push(sizeOf(deviceInfo(device)), enabled ? sizeOf(deviceDiscovery(device, topics, config)) : 0);
  }
  return { kinds: [...kinds], maxPayloadBytes: Math.max(...sizes) };
}

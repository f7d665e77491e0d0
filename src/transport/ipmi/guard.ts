import { hexBytes } from '../../util/text.js';
import type { IpmiRequest } from './backend.js';

export interface Command {
  netfn: number;
  command: number;
  /** The only data that it may carry, or how many bytes. */
  data: readonly number[] | number;
}

/** All that is ever sent to a BMC. A reservation only lets a record be read in pieces. */
export const commands = {
  deviceId: { netfn: 0x06, command: 0x01, data: 0 },
  powerReading: { netfn: 0x2c, command: 0x02, data: [0xdc, 0x01, 0x00, 0x00] },
  repositoryInfo: { netfn: 0x0a, command: 0x20, data: 0 },
  reserveRepository: { netfn: 0x0a, command: 0x22, data: 0 },
  repositoryRecord: { netfn: 0x0a, command: 0x23, data: 6 },
  deviceRecordInfo: { netfn: 0x04, command: 0x20, data: 0 },
  deviceRecord: { netfn: 0x04, command: 0x21, data: 6 },
  reserveDeviceRecords: { netfn: 0x04, command: 0x22, data: 0 },
  sensorThresholds: { netfn: 0x04, command: 0x27, data: 1 },
  sensorReading: { netfn: 0x04, command: 0x2d, data: 1 },
} as const satisfies Record<string, Command>;

const admitted: readonly Command[] = Object.values(commands);

/** Throws unless the request is one of `commands`. */
export function guard({ netfn, command, data }: IpmiRequest): void {
  const form = admitted.find((known) => known.netfn === netfn && known.command === command)?.data;
  const fits = typeof form === 'number' ? data.length === form : form?.join() === data.join();
  if (!fits)
    throw new Error(`refused to send ${hexBytes([netfn, command, ...data])} to the BMC: it is no reading command`);
}

import { hexBytes } from '../../util/text.js';
import type { IpmiRequest } from './backend.js';

export interface IpmiCommand {
  netfn: number;
  command: number;
  /** The exact data that the request must carry, or else its length in bytes. */
  data: readonly number[] | number;
}

/** Together with the two sets below, these are the only commands that are ever sent to a BMC. */
export const ipmiCommands = {
  deviceId: { netfn: 0x06, command: 0x01, data: 0 },
  powerReading: { netfn: 0x2c, command: 0x02, data: [0xdc, 0x01, 0x00, 0x00] },
  sensorThresholds: { netfn: 0x04, command: 0x27, data: 1 },
  sensorReading: { netfn: 0x04, command: 0x2d, data: 1 },
};

/** The commands that read sensor data records (SDR). A reservation only lets a record be read in chunks. */
export const repositoryCommands = {
  info: { netfn: 0x0a, command: 0x20, data: 0 },
  reserve: { netfn: 0x0a, command: 0x22, data: 0 },
  get: { netfn: 0x0a, command: 0x23, data: 6 },
};
export const deviceSdrCommands = {
  info: { netfn: 0x04, command: 0x20, data: 0 },
  reserve: { netfn: 0x04, command: 0x22, data: 0 },
  get: { netfn: 0x04, command: 0x21, data: 6 },
};

const allowed = [ipmiCommands, repositoryCommands, deviceSdrCommands].flatMap<IpmiCommand>(Object.values);

/** Throws unless the request is one of the commands above. */
export function assertAllowed({ netfn, command, data }: IpmiRequest): void {
  const expected = allowed.find((known) => known.netfn === netfn && known.command === command)?.data;
  const fits = typeof expected === 'number' ? data.length === expected : expected?.join() === data.join();
  if (!fits)
    throw new Error(`refused to send ${hexBytes([netfn, command, ...data])} to the BMC: it is no reading command`);
}

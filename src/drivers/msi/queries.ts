import { keyOf, type Channel, type Value } from '../../model/channel.js';
import { decodeAlarms, decodeConnectorStatuses, decodeFanDuty, decodeFanMode } from './codec.js';
import { decodeMainsVolts, decodeSeconds } from './codec.js';
import type { MsiLayout } from './models.js';
import { alarmBytes, connectorStatuses, msiChannels, msiRegisters } from './table.js';

/** A register, and the channels that come from it. */
export interface MsiQuery {
  register: number;
  channels: readonly Channel[];
  decode(data: Buffer): Iterable<[key: string, value: Value]>;
}

const single = (
  name: keyof typeof msiRegisters & keyof typeof msiChannels,
  decode: (data: Buffer) => Value,
): MsiQuery => ({
  register: msiRegisters[name],
  channels: [msiChannels[name]],
  decode: (data) => [[keyOf(msiChannels[name]), decode(data)]],
});

const common = [single('fanDuty', decodeFanDuty), single('fanMode', decodeFanMode), single('uptime', decodeSeconds)];

/** What a poll reads besides the register `readings`. Each register is asked only of the models where its meaning is known. */
export const furtherQueries: Record<MsiLayout, readonly MsiQuery[]> = {
  P: [single('mainsVoltage', decodeMainsVolts), ...common],
  T: common,
  TS: [
    { register: msiRegisters.alarms, channels: alarmBytes, decode: decodeAlarms },
    {
      register: msiRegisters.connectorStatus,
      channels: connectorStatuses.flatMap(({ alarm, text }) => [alarm, text]),
      decode: decodeConnectorStatuses,
    },
    ...common,
    single('totalUptime', decodeSeconds),
  ],
};

// The protocol was worked out by Jack Doan for his msi-psu module. docs/devices/msi.md credits the others.
import { ulinear11 } from '../../codecs/linear11.js';
import { keyOf, type Channel, type Value } from '../../model/channel.js';
import { plainText } from '../../util/text.js';
import { outputPower } from '../usb.js';
import type { MsiLayout } from './models.js';
import { alarmBytes, connectorStatuses, msiChannels, msiRails, readingWords } from './table.js';

const reportBytes = 64;
const read = 0x51;
const refusal = 0xfe;

/** These two are all that is ever sent. A write could be saved in the supply, and outlive a power cut. */
export type MsiRequest = readonly [0xfa, 0x51] | readonly [typeof read, register: number];
export const msiHandshake: MsiRequest = [0xfa, 0x51];
export const msiRead = (register: number): MsiRequest => [read, register];

/** The data after the echo, or undefined if the report answers another request. */
export function decodeMsiReply([action, register]: MsiRequest, report: Buffer): Buffer | 'refused' | undefined {
  if (report.length < reportBytes || report[0] !== action) return undefined;
  // The supply lacks some register. It does not say which, so the request may have been another program's.
  if (action === read && report[1] === refusal) return 'refused';
  if (report[1] !== register) return undefined;
  const data = report.subarray(2, reportBytes);
  // A reading can start with the same byte, so it means "busy" only if nothing follows.
  const isBusy = data[0] === refusal && (action !== read || data.subarray(1).every((byte) => byte === 0));
  return isBusy ? 'refused' : data;
}

const wordAt = (data: Buffer, offset: number): number => ulinear11.decode(data.readUInt16LE(offset)) ?? NaN;
const within = (value: number, min: number, max: number): number | null =>
  value >= min && value <= max ? value : null;

/** Real supplies were within 2 W at low loads. Under a changing load, amps and watts may be from different moments. */
const allowedMismatch = { watts: 10, share: 0.1 };
/** Volts and amps in each other's places would add up too, so a rail must also be near its voltage. */
const allowedVoltageError = 0.25;

/** Decodes the register `readings`. Undefined unless its rails add up to its watts, which tests the layout. */
export function decodeReadings(layout: MsiLayout, data: Buffer): Map<string, number | null> | undefined {
  const words = new Map(readingWords[layout].map((channel, at) => [keyOf(channel), wordAt(data, 2 * at)]));
  const valueOf = (channel: Channel): number => words.get(keyOf(channel)) ?? NaN;
  const values = new Map<string, number | null>(words);
  let sum = 0;
  for (const { nominalVolts, voltage, current, power } of msiRails) {
    if (Math.abs(valueOf(voltage) / nominalVolts - 1) > allowedVoltageError) return undefined;
    const watts = valueOf(voltage) * valueOf(current);
    values.set(keyOf(power), watts);
    sum += watts;
  }
  const output = valueOf(outputPower);
  if (Math.abs(sum - output) > allowedMismatch.watts + allowedMismatch.share * output) return undefined;
  const { efficiency, temperature } = msiChannels;
  return values
    .set(keyOf(efficiency), within(valueOf(efficiency), 1, 100))
    .set(keyOf(temperature), within(valueOf(temperature), 0, 150));
}

export const decodeMainsVolts = (data: Buffer): number | null => within(wordAt(data, 0), 50, 300);
export const decodeFanDuty = (data: Buffer): number | null => within(data.readUInt8(0), 0, 100);
export const decodeFanMode = (data: Buffer): string | null => ({ 1: 'auto', 3: 'manual' })[data.readUInt8(0)] ?? null;
export const decodeSeconds = (data: Buffer): number => data.readUInt32LE(0);

export const decodeAscii = (data: Buffer): string | undefined =>
  plainText(data.toString('latin1').split('\0')[0]) || undefined;

/** A TS model's serial number, which follows a byte with its length. */
export const decodeSerial = (data: Buffer): string | undefined => decodeAscii(data.subarray(1, 1 + data.readUInt8(0)));

export const decodeAlarms = (data: Buffer): [string, Value][] =>
  alarmBytes.map((channel, at) => [keyOf(channel), data[at] !== 0]);

const connectorFaults = [undefined, 'has a pin over its limit', 'is unevenly loaded', 'has a pin over 18 A'];

/** No recording shows a fault, so a status that is not known counts as one. */
export const decodeConnectorStatuses = (data: Buffer): [string, Value][] =>
  connectorStatuses.flatMap(({ at, label, alarm, text }): [string, Value][] => {
    const status = data.readUInt8(at);
    const words = status === 0 ? 'OK' : `${label} ${connectorFaults[status] ?? `has the unknown status ${status}`}`;
    return [
      [keyOf(alarm), status !== 0],
      [keyOf(text), words],
    ];
  });

/** The settings of a TS model's own protection. The three times are thought to be seconds. */
export const decodePinProtection = (data: Buffer): Record<string, number | boolean> => ({
  pin_protection: data[0] !== 0,
  pin_limit_amps: wordAt(data, 1),
  spread_limit_amps: wordAt(data, 3),
  pin_delay: data.readUInt8(5),
  spread_delay: data.readUInt8(6),
  cut_delay: data.readUInt8(7),
});
